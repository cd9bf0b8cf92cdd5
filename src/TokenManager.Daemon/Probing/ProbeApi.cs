using Grpc.Core;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Configuration.Providers;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Platform;
using TokenManager.OAuth.Probing;

namespace TokenManager.Daemon.Probing;

internal sealed class ProbeApi(
    LiveConfiguration configuration, IHostApplicationLifetime lifetime, TimeProvider time, ILogger<ProbeApi> log)
    : V1.ProbeService.ProbeServiceBase
{
    private const int MaxAudiences = 2;

    public override async Task ProbeProvider(
        IAsyncStreamReader<V1.ProbeProviderRequest> requestStream,
        IServerStreamWriter<V1.ProbeProviderResponse> responseStream,
        ServerCallContext context)
    {
        var call = Call.Of(context);
        var start = (await requestStream.MoveNext() ? requestStream.Current.Start : null)
            ?? throw RefusedException.BadInput("the first message of a probe has no start", "send start first, then any codes");
        var (provider, ask) = (ProviderNamed(start.Provider), ReadAsk(start));
        log.ProbeStarted(call.Caller.Account.Name, provider.Policy.Name);

        using var ended =
            CancellationTokenSource.CreateLinkedTokenSource(context.CancellationToken, lifetime.ApplicationStopping);
        var session = new ProbeSession(provider.Policy.Name, log);
        var probing = RunAsync(provider, ask, session, ended.Token);
        var reading = session.ReadCodesAsync(requestStream, ended.Token);
        try
        {
            await foreach (var message in session.Messages.ReadAllAsync(ended.Token))
            {
                await call.StillAllowedAsync();
                await responseStream.WriteAsync(message, ended.Token);
            }
        }
        finally
        {
            // However the call ends, it waits until the probe has revoked its login.
            await ended.CancelAsync();
            await Task.WhenAll(probing, reading).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await probing;
    }

    private static ScopeRequest ReadScopes(IEnumerable<string> texts) =>
        ScopeRequest.Parse(string.Join(' ', texts)).OrRefuse() is { Count: <= Need.MaxScopes } scopes
            ? scopes
            : throw RefusedException.BadInput($"a probe can name at most {Need.MaxScopes} scopes", "name two with paths");

    private static ProbeAsk ReadAsk(V1.ProbeStart start) => new(
        ReadScopes(start.Scopes),
        Requests.Audiences(start.Audiences) is { Length: <= MaxAudiences } audiences
            ? audiences
            : throw RefusedException.BadInput(
                $"a probe takes at most {MaxAudiences} audiences", "name two that the client may ask for"),
        Requests.Flow(start.Flow) is var flow and (null or LoginFlow.Device or LoginFlow.Code)
            ? flow
            : throw RefusedException.BadInput("a probe needs a login with a refresh token", "choose the flow device or code"));

    private ProviderConfiguration ProviderNamed(string text)
    {
        var (name, providers) = (Name.Parse(text, "provider name").OrRefuse(), configuration.Current.Providers);
        return providers.FirstOrDefault(provider => provider.Policy.Name == name) switch
        {
            null => throw new RefusedException(new Refusal(
                Reason.UnknownProvider,
                $"the daemon has no provider named {name}",
                $"add [providers.{name}] with issuer, client_id and client_secret_file, then run tokenctl reload")),
            { SelfSigning: not null } => throw RefusedException.BadInput(
                $"the daemon signs the tokens of {name} itself, so there is no issuer to probe", "run: tokenctl doctor"),
            var provider => provider,
        };
    }

    private async Task RunAsync(
        ProviderConfiguration provider, ProbeAsk ask, ProbeSession session, CancellationToken cancellation)
    {
        string? section = null;
        try
        {
            var found = await new IssuerProbe(provider.Issuer, provider.Policy, session, time).RunAsync(ask, cancellation);
            section = found is null ? null : ProbedSection.Write(provider, found);
        }
        finally
        {
            session.End(section);
        }
    }
}
