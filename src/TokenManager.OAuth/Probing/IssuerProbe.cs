using TokenManager.OAuth.Discovery;
using TokenManager.OAuth.Logins;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Probing;

/// <summary>What the operator asks a probe to log in with.</summary>
/// <param name="Scopes">Empty to take them from discovery.</param>
/// <param name="Flow">Null for the configured flow if the issuer has it, and else the other.</param>
public sealed record ProbeAsk(ScopeRequest Scopes, IReadOnlyList<Audience> Audiences, LoginFlow? Flow);

/// <summary>Finds a provider's settings by trial, with one login that is never stored and is revoked at the end.</summary>
public sealed class IssuerProbe(IssuerSettings configured, ProviderPolicy policy, IProbeListener listener, TimeProvider time)
{
    private static readonly Scope OpenId = Scope.Parse(StandardScopes.OpenId);
    private static readonly ScopeSet GuessedScopes = ScopeSet.Parse("storage.read:/ storage.create:/");

    private readonly ProbeReport report = new(listener);

    /// <returns>Null if a finding has failed.</returns>
    public async Task<ProbedSettings?> RunAsync(ProbeAsk ask, CancellationToken cancellation)
    {
        try
        {
            var settings = await new ClientTrials(configured, Section, report, time).RunAsync(cancellation);
            using var client = new IssuerClient(settings, time);
            var loginAsk = await PlanLoginAsync(client, ask, cancellation);
            var reply = await LogInAsync(client, loginAsk, cancellation);
            var login = new ThrowawayLogin(client, reply.RefreshToken!);
            var tokenTrials = new TokenTrials(client, login, report);
            try
            {
                await TryAllAsync(login, tokenTrials, reply, loginAsk, ask, cancellation);
            }
            finally
            {
                await EndAsync(login, tokenTrials);
            }

            return report.Settings;
        }
        catch (ProbeFailedException e)
        {
            report.Fail(e.Message, e.Remedy);
            return null;
        }
    }

    private string Section => $"[providers.{policy.Name}]";

    private async Task<LoginAsk> PlanLoginAsync(IssuerClient client, ProbeAsk ask, CancellationToken cancellation)
    {
        report.Trial = "discovery";
        var (metadata, fault, _) = await client.Metadata.GetAsync(cancellation);
        var offer = metadata?.Offer
            ?? throw new ProbeFailedException(fault!.Message, "run the probe again once the issuer is up");
        LoginFlow[] preferred = ask.Flow is { } chosen ? [chosen]
            : policy.Flow == LoginFlow.Code ? [LoginFlow.Code, LoginFlow.Device]
            : [LoginFlow.Device, LoginFlow.Code];
        if (preferred.Where(offer.HasEndpointFor).ToList() is not [var flow, ..])
        {
            throw new ProbeFailedException(
                $"the issuer has no endpoint for a login by {string.Join(" or ", preferred).ToLowerInvariant()}",
                $"choose another --flow, or name the endpoint in {Section}");
        }

        report.Ok($"{offer.Source} has the {flow.ToString().ToLowerInvariant()} flow");
        if (flow == LoginFlow.Code && configured.RedirectUri is null)
        {
            report.Warn(
                "most issuers need a redirect_uri for it", $"if the page shows an error, set the client's own in {Section}");
        }

        // A provider of robots keeps its flow, whichever the probe has used.
        report.Settings.Flow = policy.Flow is LoginFlow.Device or LoginFlow.Code ? flow : null;
        report.Settings.LoginScopes =
            offer.Scopes.Contains(StandardScopes.OpenId) ? policy.LoginScopes.Union([OpenId]) : policy.LoginScopes;
        var scopes = ask.Scopes.Count > 0 ? ask.Scopes : ScopeRequest.Of(DefaultScopes(offer));
        return new LoginAsk(flow, scopes.Then(report.Settings.LoginScopes), []) { Label = "tokenctl probe" };
    }

    private static ScopeSet DefaultScopes(IssuerOffer offer)
    {
        var listed = offer.Scopes.Select(text => Scope.TryParse(text, out var scope, out _) ? scope : null)
            .Where(scope => scope?.Path is not null).OfType<Scope>().DistinctBy(scope => scope.Name).Take(2).ToList();
        return listed is [] ? GuessedScopes : new ScopeSet(listed);
    }

    /// <returns>A reply with a refresh token.</returns>
    private async Task<IssuerReply> LogInAsync(IssuerClient client, LoginAsk ask, CancellationToken cancellation)
    {
        report.Trial = "login";
        ILoginFlow flow = ask.Flow == LoginFlow.Device ? new DeviceFlow(client) : new CodeFlow(client);
        var (attempt, fault) = await flow.StartAsync(ask, cancellation);
        if (attempt is not null)
        {
            listener.LoginStarted(ask, attempt);
        }

        var reply = attempt is null ? new IssuerReply { Fault = fault } : await attempt.CompleteAsync(cancellation);
        return reply switch
        {
            { RefreshToken: not null } => reply,
            { Fault: { } refused } => throw new ProbeFailedException(
                refused.Message, "probe again, and give --scope what a user asks for here, with any scope that chooses a role"),
            _ => throw new ProbeFailedException(
                "the login gave no refresh token",
                $"allow the client refresh tokens, or ask for one with login_scopes or authorization_parameters in {Section}"),
        };
    }

    private async Task TryAllAsync(
        ThrowawayLogin login,
        TokenTrials tokens,
        IssuerReply first,
        LoginAsk loginAsk,
        ProbeAsk ask,
        CancellationToken cancellation)
    {
        var granted = first.Token?.Scopes ?? first.Scopes ?? loginAsk.Scopes.Set;
        report.Ok($"it gave a refresh token, and a token for {(granted.Count == 0 ? "no scope" : Text.List(granted))}");

        report.Trial = "refresh";
        var whole = await tokens.RefreshAsync();
        var scopes = new ScopeTrials(login, report, whole, granted, report.Settings.LoginScopes!);
        var audiences = new AudienceTrials(login, report, whole, granted, [.. ask.Audiences.Select(audience => $"{audience}")]);

        // Some issuers end a login when they refuse a refresh, so the trials that are most often refused come last.
        (string Name, Func<Task> Run)[] trials =
        [
            ("introspection", () => tokens.IntrospectionAsync(whole)),
            ("narrowing", scopes.NarrowingAsync),
            ("exchange", scopes.ExchangeAsync),
            ("audience", audiences.RunAsync),
            ("empty token", scopes.EmptyTokenAsync),
            ("sub-path", scopes.SubPathAsync),
            ("revocation", tokens.RevocationAsync),
        ];
        foreach (var (name, run) in trials)
        {
            cancellation.ThrowIfCancellationRequested();
            report.Trial = name;
            if (login.HasEnded)
            {
                report.Warn("not tried, because the issuer ended the login when it refused an earlier request");
                continue;
            }

            await run();
        }

        report.Trial = "rotation";
        tokens.Rotation();
        report.Trial = "dead token";
        await tokens.DeadTokenAsync();
    }

    // Nothing cancels this: an operator who hangs up must not leave a login behind.
    private async Task EndAsync(ThrowawayLogin login, TokenTrials tokens)
    {
        var cause = (await login.RevokeAllAsync())?.Message
            ?? (tokens.RevocationHasNoEffect ? "revoking it has no effect" : null);
        if (cause is null)
        {
            listener.Found(new ProbeFinding("clean-up", ProbeVerdict.Ok, "the probe's login is revoked, and was never stored"));
            return;
        }

        listener.LoginLeft(cause);
        listener.Found(new ProbeFinding(
            "clean-up",
            ProbeVerdict.Warning,
            $"the daemon has dropped the probe's tokens, but the login may still be valid at the issuer: {cause}",
            "end it on the issuer's own pages"));
    }
}
