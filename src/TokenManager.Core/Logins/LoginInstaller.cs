using TokenManager.Core.Credentials;
using TokenManager.Core.Grants;
using TokenManager.Core.Holds;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;
using TokenManager.Core.Views;

namespace TokenManager.Core.Logins;

/// <summary>
/// Stores a granted login. If it needs the owner's confirmation to replace the old login, it is stored under another name
/// meanwhile, because an import may already have spent the owner's only copy of the refresh token.
/// The replaced refresh token is revoked only where the provider says so: some issuers would revoke the new one with it.
/// </summary>
internal sealed class LoginInstaller(OwnerContext context, CredentialKeeper keeper)
{
    /// <summary>
    /// Why a login cannot be stored under this key. Ask before the issuer grants it: afterwards it is too late.
    /// </summary>
    public static Refusal? NoRoom(OwnerState state, CredentialKey key)
    {
        var limit = state.Broker.Settings.MaxCredentials;
        return !state.Credentials.ContainsKey(key)
            && state.Credentials.Keys.Union(state.ReservedKeys).Count(k => k != key) >= limit
            ? Refusals.Limit("credentials", limit, "limits.credentials", "log out of those that you no longer use")
            : state.Broker.Commits.Problem;
    }

    public Task<Result<LoginResult>> InstallAsync(NewLogin login, bool replaceIdentity, Caller caller) =>
        DurablyAsync(state => Install(state, login, replaceIdentity, caller));

    public Task<Result<LoginResult>> ConfirmAsync(CredentialKey key, Caller caller) =>
        DurablyAsync(state => Confirm(state, key, caller));

    /// <summary>Gives the owner a credential at a provider that signs its own tokens, unless they have one that works.</summary>
    public async Task<Refusal?> EnrolAsync(CredentialKey key, ProviderPolicy policy)
    {
        using (context.Lock(out var state))
        {
            if (state.Grants.Unusable(key) is null)
            {
                return null;
            }

            if (NoRoom(state, key) is { } refusal)
            {
                return refusal;
            }

            var plan = new LoginPlan(new LoginAsk(policy.Flow, ScopeRequest.Empty, []), new(ScopeRequest.Empty, []));
            Install(state, NewLogin.From(context, key, plan, new IssuerReply(), policy), true, new Caller(state.Owner));
        }

        return await HoldEvaluator.ReviewedAndSavedAsync(context);
    }

    public static CredentialKey Unconfirmed(CredentialKey key) => key with { Name = key.Name.With(".unconfirmed") };

    private static bool IsOtherIdentity(CredentialRecord old, CredentialRecord now) =>
        old.Identity is { } before && now.Identity is { } after && old.Client.Issuer == now.Client.Issuer
        && before.Subject != after.Subject;

    private async Task<Result<LoginResult>> DurablyAsync(Func<OwnerState, Result<LoginResult>> change)
    {
        Result<LoginResult> result;
        using (context.Lock(out var state))
        {
            result = change(state);
        }

        return await HoldEvaluator.ReviewedAndSavedAsync(context) ?? result;
    }

    private Result<LoginResult> Install(OwnerState state, NewLogin login, bool replaceIdentity, Caller caller)
    {
        var (record, key) = (login.Record, login.Record.Key);
        var old = state.Credentials.GetValueOrDefault(key)?.Record;
        var jobs = state.Jobs.CountNeeding(key);
        var isOtherIdentity = old is not null && IsOtherIdentity(old, record);

        // The owner may have logged in while a scheduler's import was at the issuer.
        var wouldDisplace = caller.Account != context.Owner && old is { Lapse: null };
        if (!wouldDisplace && (!isOtherIdentity || (jobs == 0 && context.Broker.Shared is null) || replaceIdentity))
        {
            return Put(state, new Credential(context, record, context.Clock.Uptime), login.Warnings, caller);
        }

        Put(state, new Credential(context, record with { Key = Unconfirmed(key) }, context.Clock.Uptime), [], caller);
        return new Refusal(
            Reason.IdentityChanged,
            $"the new login at {key} is for {record.Identity?.ToString() ?? "an unnamed identity"}, but "
                + $"{jobs switch { 0 => "jobs elsewhere may depend", 1 => "1 job depends", _ => $"{jobs} jobs depend" }} "
                + $"on the one for {old!.Identity?.ToString() ?? "an unnamed identity"}. It is kept as {Unconfirmed(key).Name} "
                + "until you confirm it or log out of it",
            $"run: {LoginCommand.Start(key)} --confirm",
            key);
    }

    private Result<LoginResult> Confirm(OwnerState state, CredentialKey key, Caller caller)
    {
        if (!state.Credentials.TryGetValue(Unconfirmed(key), out var waiting))
        {
            return new Refusal(Reason.NotFound, $"no login at {key} waits to be confirmed", "run: tokenctl status", key);
        }

        if (context.Broker.Commits.Problem is { } problem)
        {
            return problem;
        }

        // The same object moves, with its mutex, so that a refresh under way saves its token under the new name.
        CredentialKeeper.Forget(state, waiting.Key);
        waiting.Record = waiting.Record with { Key = key, RefusedNeeds = [] };
        return Put(state, waiting, [], caller);
    }

    private LoginResult Put(OwnerState state, Credential credential, IReadOnlyList<string> warnings, Caller caller)
    {
        var (record, replaced) = (credential.Record, state.Credentials.GetValueOrDefault(credential.Key));
        CredentialKeeper.Install(state, credential);
        if (replaced is { Record: var old } && context.Broker.Provider(record.Key.Provider).Ok(out var provider, out _))
        {
            warnings = [.. warnings, .. LoginLosses.Found(old, record, provider.Policy)];
            if (IsOtherIdentity(old, record))
            {
                warnings = [$"this login is for {record.Identity}, and the one before it was for {old.Identity}", .. warnings];
            }

            // An imported token may come from the same grant as the one that it replaces.
            if (provider.Policy.RevokeReplaced && record.Flow != LoginFlow.Import)
            {
                keeper.RevokeReplaced(replaced, provider);
            }
        }

        state.Audit(
            AuditAction.Login,
            caller,
            Printable.Line(
                $"{record.Flow} as {record.Identity?.ToString() ?? "an unnamed identity"}: {record.Grant.Scopes}", 1000),
            record.Key);
        context.Broker.Log.LoggedIn(context.Owner, record.Key, record.Flow);
        return new LoginResult(Reporter.View(state, credential), warnings);
    }
}
