using Grpc.Core;
using Microsoft.Extensions.Hosting;
using TokenManager.Core.Logins;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Urls;

namespace TokenManager.Daemon.Api;

internal sealed class CredentialApi(Enrolment enrolment, UrlNeeds urlNeeds, IHostApplicationLifetime lifetime)
    : V1.CredentialService.CredentialServiceBase
{
    private const int MaxPurpose = 1024;

    public override async Task<V1.StartLoginResponse> StartLogin(V1.StartLoginRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        if (request is { Role.Length: > 0, Name.Length: > 0 } && request.Name != request.Role)
        {
            throw RefusedException.BadInput("a role's login has the role's name", "name the role or the credential, not both");
        }

        var key = Requests.Key(request.Provider, request.Role.Length > 0 ? request.Role : request.Name, call.Settings);
        var login = new LoginRequest(key, Requests.Scopes(request.Scopes), Requests.Audiences(request.Audiences))
        {
            Role = await ProviderList.RoleAsync(call, key, isNamed: request.Role.Length > 0),
            NamesRole = request.Role.Length > 0,
            Flow = Requests.Flow(request.Flow),
            KeepGranted = request.KeepGranted,
            ReplaceIdentity = request.ReplaceIdentity,
            Subject = request.SubjectToken.Length == 0 ? null : BearerSecret.Parse(request.SubjectToken).OrRefuse(),
        };
        await call.RequireListedAsync(call.Caller.Account, login.Key.Provider);
        return (await call.Own.Logins.StartAsync(login, call.Caller, context.CancellationToken)).OrRefuse().ToWire();
    }

    public override Task<V1.CancelLoginResponse> CancelLogin(V1.CancelLoginRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var key = Requests.Key(request.Provider, request.Name, call.Settings);
        return Task.FromResult(
            new V1.CancelLoginResponse { Cancelled = call.Own.Logins.Cancel(key), Provider = $"{key.Provider}" });
    }

    public override Task<V1.ListProvidersResponse> ListProviders(V1.ListProvidersRequest request, ServerCallContext context) =>
        ProviderList.ForCallerAsync(Call.Of(context));

    public override Task<V1.SubmitLoginCodeResponse> SubmitLoginCode(V1.SubmitLoginCodeRequest request, ServerCallContext context)
    {
        Call.Of(context).Own.Logins.SubmitCode(Requests.LoginId(request.LoginId), request.Code).OrRefuse();
        return Task.FromResult(new V1.SubmitLoginCodeResponse());
    }

    public override async Task<V1.WaitLoginResponse> WaitLogin(V1.WaitLoginRequest request, ServerCallContext context)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            context.CancellationToken, lifetime.ApplicationStopping);
        var (credential, warnings) = (await Call.Of(context).Own.Logins.WaitAsync(Requests.LoginId(request.LoginId), ended.Token))
            .OrRefuse();
        return new V1.WaitLoginResponse { Credential = credential.ToWire(), Warnings = { warnings } };
    }

    public override async Task<V1.ConfirmLoginResponse> ConfirmLogin(V1.ConfirmLoginRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var key = Requests.Key(request.Provider, request.Name, call.Settings);
        var result = (await call.Own.Logins.ConfirmAsync(key, call.Caller)).OrRefuse();
        return new V1.ConfirmLoginResponse { Credential = result.Credential.ToWire() };
    }

    public override async Task<V1.ImportCredentialResponse> ImportCredential(
        V1.ImportCredentialRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var key = Requests.Key(request.Provider, request.Name, call.Settings);
        var login = new LoginRequest(key, Requests.Scopes(request.Scopes), Requests.Audiences(request.Audiences))
        {
            ReplaceIdentity = request.ReplaceIdentity,
        };
        var token = RefreshToken.Parse(request.RefreshToken).OrRefuse();
        await call.RequireListedAsync(owner.Owner, login.Key.Provider);
        var (credential, warnings) = (await owner.Imports.ImportAsync(login, token, call.Caller, context.CancellationToken))
            .OrRefuse();
        return new V1.ImportCredentialResponse { Credential = credential.ToWire(), Warnings = { warnings } };
    }

    public override async Task<V1.LogoutResponse> Logout(V1.LogoutRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var key = Requests.Key(request.Provider, request.Name, call.Settings);
        var removed = (await call.Own.Credentials.RemoveAsync(key, request.Force, AuditAction.Logout, call.Caller)).OrRefuse();
        return new V1.LogoutResponse
        {
            Provider = key.Provider.ToString(),
            Existed = removed.Existed,
            Revoked = removed.Revoked,
            Jobs = removed.Jobs,
            Warnings = { removed.Warnings },
        };
    }

    public override async Task<V1.ListCredentialsResponse> ListCredentials(
        V1.ListCredentialsRequest request, ServerCallContext context)
    {
        var owners = await Call.Of(context).OwnersAsync(request.Owner, request.AllOwners);
        var provider = Requests.OptionalProvider(request.Provider);
        var response = new V1.ListCredentialsResponse();
        response.NextPageToken = Paging.Fill(
            response.Credentials, owners, request.PageToken, request.PageSize, (owner, after) => owner.Status
            .Credentials()
            .Select(view => (View: view, Position: $"{view.Key.Provider} {view.Key.Name}"))
            .Where(entry =>
                (provider ?? entry.View.Key.Provider) == entry.View.Key.Provider
                    && string.CompareOrdinal(entry.Position, after) > 0)
            .OrderBy(entry => entry.Position, StringComparer.Ordinal)
            .Select(entry => (entry.View.ToWire(), entry.Position)));
        return response;
    }

    public override async Task<V1.GetCredentialTokenResponse> GetCredentialToken(
        V1.GetCredentialTokenRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var minLife = Requests.Span(request.MinLife, "min_life") ?? default;
        var need = await urlNeeds.SingleAsync(call.Own, request.Need, request.Urls, context.CancellationToken);
        await enrolment.AdmitAsync(call.Own, [need], acceptHeld: false);
        var token = await call.Own.Tokens.GetAsync(need, minLife, call.Caller, context.CancellationToken, request.ForceNew);
        return new() { Token = token.OrRefuse(UrlNeeds.NamesAny(request.Urls) ? [need] : []).ToWire() };
    }

    public override async Task WatchToken(
        V1.WatchTokenRequest request, IServerStreamWriter<V1.WatchTokenResponse> responseStream, ServerCallContext context)
    {
        var call = Call.Of(context);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            context.CancellationToken, lifetime.ApplicationStopping);
        var need = await urlNeeds.SingleAsync(call.Own, request.Need, request.Urls, ended.Token);
        await enrolment.AdmitAsync(call.Own, [need], acceptHeld: false);
        var (purpose, beganAt) = (Printable.Line(request.Purpose, MaxPurpose), Requests.Time(request.BeganAt, "began_at"));
        await foreach (var result in call.Own.Watches.WatchAsync(need, purpose, beganAt, call.Caller, ended.Token))
        {
            await responseStream.WriteAsync(
                result.Ok(out var token, out var why) ? new() { Token = token.ToWire() } : new() { Problem = why.ToWire() },
                ended.Token);
        }

        await responseStream.WriteAsync(new() { Ended = true }, ended.Token);
    }

    public override Task<V1.StopTokenWatchResponse> StopTokenWatch(V1.StopTokenWatchRequest request, ServerCallContext context) =>
        Task.FromResult(new V1.StopTokenWatchResponse
        {
            Stopped = request.Purpose != "" && Call.Of(context).Own.Watches.Stop(Printable.Line(request.Purpose, MaxPurpose)),
        });
}
