namespace TokenManager.Core;

/// <summary>
/// Stores a granted login. One that may not take the old one's place without the owner's word is stored beside it, since
/// by now the issuer may have spent the only other copy.
/// The replaced refresh token is revoked only where the provider says so: some issuers would revoke the new one with it.
/// </summary>
internal sealed class LoginInstaller(OwnerState account, CredentialKeeper keeper, HoldEvaluator holds)
{
    // The keys of the logins and imports under way. Once an issuer has granted one, it is too late to find that it does not fit.
    private readonly List<CredentialKey> reserved = [];

    /// <summary>Call under the account's lock, as <see cref="Release"/> too.</summary>
    public void Reserve(CredentialKey key) => reserved.Add(key);

    public void Release(CredentialKey key) => reserved.Remove(key);

    /// <summary>Why a login cannot be stored under this key. Call under the account's lock.</summary>
    public Refusal? NoRoom(CredentialKey key) =>
        !account.Credentials.ContainsKey(key)
        && account.Credentials.Count + reserved.Distinct().Count(other => other != key && !account.Credentials.ContainsKey(other))
            >= account.Broker.Settings.MaxCredentials
            ? Refusals.Limit(
                "credentials",
                account.Broker.Settings.MaxCredentials,
                "limits.credentials",
                "log out of those that you no longer use")
            : account.Broker.Commits.Problem;

    public async Task<Result<LoginResult>> InstallAsync(NewLogin login, bool replaceIdentity, Caller caller)
    {
        var result = Install(login, replaceIdentity, caller);
        await holds.Reviewed;
        return await account.SavedAsync() ?? result;
    }

    public async Task<Result<LoginResult>> ConfirmAsync(CredentialKey key, Caller caller)
    {
        var result = Confirm(key, caller);
        await holds.Reviewed;
        return await account.SavedAsync() ?? result;
    }

    public static CredentialKey Unconfirmed(CredentialKey key) => key with { Name = key.Name.With(".unconfirmed") };

    private static bool IsOthers(CredentialRecord old, CredentialRecord now) =>
        old.Identity is { } before && now.Identity is { } after && old.Client.Issuer == now.Client.Issuer
        && before.Subject != after.Subject;

    private Result<LoginResult> Install(NewLogin login, bool replaceIdentity, Caller caller)
    {
        using var _ = account.Lock();
        var (record, key) = (login.Record, login.Record.Key);
        var old = account.Credentials.GetValueOrDefault(key)?.Record;
        var jobs = account.Jobs.CountNeeding(key);
        var isOthers = old is not null && IsOthers(old, record);

        // The owner may have logged in while a scheduler's import was at the issuer.
        var wouldDisplace = caller.Account != account.Owner && old is { Lapse: null };
        if (!wouldDisplace && (!isOthers || (jobs == 0 && account.Broker.Shared is null) || replaceIdentity))
        {
            return Put(new Credential(record, account.Clock.Uptime), login.Warnings, caller);
        }

        Put(new Credential(record with { Key = Unconfirmed(key) }, account.Clock.Uptime), [], caller);
        return new Refusal(
            Reason.IdentityChanged,
            $"the new login at {key} is for {record.Identity?.ToString() ?? "an unnamed identity"}, but "
                + $"{jobs switch { 0 => "jobs elsewhere may depend", 1 => "1 job depends", _ => $"{jobs} jobs depend" }} "
                + $"on the one for {old!.Identity?.ToString() ?? "an unnamed identity"}. It is kept as {Unconfirmed(key).Name} "
                + "until you confirm it or log out of it",
            $"run: {LoginCommand.Start(key)} --confirm",
            key);
    }

    private Result<LoginResult> Confirm(CredentialKey key, Caller caller)
    {
        using var _ = account.Lock();
        if (!account.Credentials.TryGetValue(Unconfirmed(key), out var waiting))
        {
            return new Refusal(Reason.NotFound, $"no login at {key} waits to be confirmed", "run: tokenctl status", key);
        }

        if (account.Broker.Commits.Problem is { } problem)
        {
            return problem;
        }

        // The same object moves, with its lane, so that a refresh under way saves its token under the new name.
        keeper.Forget(waiting.Key);
        waiting.Record = waiting.Record with { Key = key, RefusedNeeds = [] };
        return Put(waiting, [], caller);
    }

    private LoginResult Put(Credential credential, IReadOnlyList<string> warnings, Caller caller)
    {
        var (record, replaced) = (credential.Record, account.Credentials.GetValueOrDefault(credential.Key));
        keeper.Install(credential);
        if (replaced is { Record: var old } && account.Broker.Provider(record.Key.Provider).Ok(out var provider, out _))
        {
            warnings = [.. warnings, .. LoginLosses.Found(old, record, provider.Policy)];
            if (IsOthers(old, record))
            {
                warnings = [$"this login is for {record.Identity}, and the one before it was for {old.Identity}", .. warnings];
            }

            // An imported token may come from the same grant as the one that it replaces.
            if (provider.Policy.RevokeReplaced && record.Flow != LoginFlow.Import)
            {
                keeper.RevokeReplaced(replaced, provider);
            }
        }

        account.Audit(
            AuditAction.Login,
            caller,
            Text.Printable(
                $"{record.Flow} as {record.Identity?.ToString() ?? "an unnamed identity"}: {record.Grant.Scopes}", 1000),
            record.Key);
        account.Broker.Log.LoggedIn(account.Owner, record.Key, record.Flow);
        return new LoginResult(Reporter.View(account, credential), warnings);
    }
}
