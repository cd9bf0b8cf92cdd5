using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;
using TokenManager.Core.Views;

namespace TokenManager.Core.Logins;

/// <summary>Takes over refresh tokens that were obtained elsewhere. The check at the issuer may spend the owner's copy.</summary>
public sealed class Importer
{
    private readonly OwnerContext context;
    private readonly LoginInstaller installer;

    // By the token's fingerprint: the same token must not be at its issuer twice at once.
    private readonly Dictionary<string, (CredentialKey Key, Task<Result<LoginResult>> Result)> running = [];

    internal Importer(OwnerContext context, LoginInstaller installer) => (this.context, this.installer) = (context, installer);

    public async Task<Result<LoginResult>> ImportAsync(
        LoginRequest request, RefreshToken token, Caller caller, CancellationToken cancellation)
    {
        var result = await Begin(request, token, caller).WaitAsync(cancellation);
        return await context.SavedAsync() ?? result;
    }

    private Task<Result<LoginResult>> Begin(LoginRequest request, RefreshToken token, Caller caller)
    {
        using var _ = context.Lock(out var state);
        var (key, fingerprint) = (request.Key, token.Fingerprint());
        if (running.TryGetValue(fingerprint, out var same))
        {
            return same.Key == key ? same.Result : Done(AlreadyImported(same.Key, key));
        }

        if (!context.Broker.Provider(key.Provider).Ok(out var provider, out var refusal))
        {
            return Done(refusal);
        }

        // Sending a token again after it has rotated would make many issuers revoke its successor.
        var earlier = state.Credentials.Values
            .Where(c =>
                c.Record is { Lapse: null } record && record.ImportFingerprint == fingerprint
                    && record.Client == provider.Policy.Client)
            .MaxBy(c => c.Key == key);
        if (earlier is not null && (earlier.Key == key || provider.Policy.Rotates))
        {
            return Done(earlier.Key == key ? Repeat(state, earlier, request, caller) : AlreadyImported(earlier.Key, key));
        }

        if (Refuse(state, key, caller) is { } refused)
        {
            return Done(refused);
        }

        // Saving this audit record also proves that the store takes writes, before the token is put at risk.
        state.Audit(AuditAction.Login, caller, "an import begins", key);
        state.ReservedKeys.Add(key);
        var result = context.Broker.Background.Run(() => RunAsync(request, token, provider, caller));
        running[fingerprint] = (key, result);
        return result;
    }

    private static Task<Result<LoginResult>> Done(Result<LoginResult> result) => Task.FromResult(result);

    private static Refusal AlreadyImported(CredentialKey at, CredentialKey wanted) => at == LoginInstaller.Unconfirmed(wanted)
        ? new Refusal(
            Reason.IdentityChanged,
            $"this token was imported, and waits as {at.Name} to be confirmed",
            $"run: {LoginCommand.Start(wanted)} --confirm",
            wanted)
        : new Refusal(
            Reason.BadInput,
            $"this refresh token is imported already, at {at}, and two credentials cannot share one",
            "use that credential, or log in anew",
            at);

    private Refusal? Refuse(OwnerState state, CredentialKey key, Caller caller)
    {
        var limit = context.Broker.Settings.MaxPendingLogins;
        return caller.Account != context.Owner && state.Credentials.GetValueOrDefault(key) is { Record.Lapse: null }
            ? new Refusal(
                Reason.NotAllowed,
                $"{context.Owner} has an active login at {key}, which only they can replace",
                "use that login",
                key)
            : running.Count >= limit
                ? Refusals.Limit("imports under way", limit, "limits.pending_logins", "try again when one has finished")
                : LoginInstaller.NoRoom(state, key);
    }

    // The owner may repeat an import to correct what they said of its grant.
    private static LoginResult Repeat(OwnerState state, Credential credential, LoginRequest request, Caller caller)
    {
        var grant = credential.Record.Grant;
        if (caller.Account == state.Owner && request.Scopes.Count > 0
            && !(request.Scopes.Set.Equals(grant.Scopes) && request.Audiences.SequenceEqual(grant.Audiences)))
        {
            var corrected = grant with { Scopes = request.Scopes.Set, Audiences = request.Audiences };
            state.Save(credential, credential.Record with { Grant = corrected, RefusedNeeds = [] });
            CredentialChanges.Propagate(state, credential.Key, keepTokens: false);
        }

        return new LoginResult(Reporter.View(state, credential), []);
    }

    private async Task<Result<LoginResult>> RunAsync(LoginRequest request, RefreshToken token, Provider provider, Caller caller)
    {
        try
        {
            var (key, setup) = (request.Key, provider.Setup);
            var ask = new LoginAsk(
                LoginFlow.Import,
                request.Scopes,
                setup.Policy is { TakesAudience: true, AnyAudience: false } ? request.Audiences : []);
            if (!(await CheckAsync(ask, key, token, provider, setup)).Ok(out var reply, out var refusal))
            {
                return refusal;
            }

            if (reply is { Fault: { } fault, RefreshToken: null })
            {
                return Failed(request, fault, setup.Policy);
            }

            var plan = new LoginPlan(ask, new(request.Scopes, request.Audiences));
            var login = NewLogin.From(context, key, plan, reply, setup.Policy);
            var record = login.Record with
            {
                RefreshToken = reply.RefreshToken ?? token,
                ImportFingerprint = token.Fingerprint(),
                MayHaveSuccessor = reply is { Token: null, RefreshToken: null },
            };
            return await installer.InstallAsync(login with { Record = record }, request.ReplaceIdentity, caller);
        }
        finally
        {
            using var _ = context.Lock(out var state);
            running.Remove(token.Fingerprint());
            state.ReservedKeys.Remove(request.Key);
        }
    }

    private async Task<Result<IssuerReply>> CheckAsync(
        LoginAsk ask, CredentialKey key, RefreshToken token, Provider provider, ProviderSetup setup)
    {
        var kind = CredentialKind.Of(ask.Flow, setup.Policy);
        IReadOnlyList<Probe> probes;
        using (context.Lock(out var state))
        {
            // What a role brings is not known until the issuer says.
            var claimed = ask.Scopes.Set.All(setup.Policy.IsSelector) ? SciTokens.ScopeSet.Empty : ask.Scopes.Set;
            var login = kind.Entitle(new Grant(claimed, ask.Audiences, []), null, setup.Policy);
            probes = Probes.For(login, state.Jobs.NeedsOf(key), state.Jobs.StageOutReaders(key), provider.RefusesEmptyTokens);
        }

        // With no harmless probe, the refresh token is stored unchecked, and the first job that needs it tries it.
        var reply = new IssuerReply();
        using var lease = await provider.Calls.EnterAsync(context.Owner, null, CallPriority.CallerWaits);
        foreach (var probe in probes)
        {
            var sends = 0;
            do
            {
                if ((await context.SavedAsync() ?? provider.Cooldown?.Cause) is { } notNow)
                {
                    return notNow;
                }

                reply = await provider.CallAsync(
                    context.Owner, () => setup.Issuer.RefreshAsync(token, kind.Adapt(probe.Ask, setup.Policy)));
            }
            while (reply is { RefreshToken: null, Fault.OutcomeUnknown: true } && ++sends < RefreshTokenRotator.PromptSends);

            if (reply is not { RefreshToken: null, Fault.Kind: FaultKind.Refused or FaultKind.ScopeRejected })
            {
                break;
            }
        }

        return reply is { RefreshToken: null, Fault: { Kind: FaultKind.Refused } fault }
            && await provider.OwnFaultAsync(context.Owner, fault) is { } providers
            ? new IssuerReply { Fault = providers }
            : reply;
    }

    private static Refusal Failed(LoginRequest request, IssuerFault fault, ProviderPolicy policy) => fault.Kind switch
    {
        FaultKind.GrantRejected => new Refusal(
            Reason.LoginLapsed,
            $"{policy.Name} does not accept this refresh token, which may be spent, expired or another client's: {fault.Message}",
            $"run: {LoginCommand.Start(request.Key)}{LoginCommand.Options(request.Scopes, request.Audiences)}",
            request.Key),
        FaultKind.ScopeRejected or FaultKind.AudienceRejected => new Refusal(
            Reason.LoginFailed,
            $"{policy.Name} says that this refresh token was not granted what you named: {fault.Message}",
            "name the scopes and audiences with which it was issued",
            request.Key),
        FaultKind.Refused => new Refusal(
            Reason.LoginFailed,
            $"{policy.Name} gives no token for this refresh token: {fault.Message}",
            "nothing was stored. Name the scopes and audiences with which it was issued, or log in anew",
            request.Key),
        _ => Refusals.Transient(policy.Name, fault) with
        {
            Remedy = "nothing was stored; keep the token and try again later",
            Credential = request.Key,
        },
    };
}
