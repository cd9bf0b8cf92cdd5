namespace TokenManager.Core;

/// <param name="Jobs">How many jobs need the credential.</param>
public sealed record Removed(bool Existed, bool Revoked, int Jobs, IReadOnlyList<string> Warnings);

/// <summary>Puts one owner's credentials in place, and removes them.</summary>
public sealed class CredentialKeeper
{
    private readonly OwnerState account;
    private readonly HoldEvaluator holds;
    private readonly RenewalScheduler renewals;
    private readonly SharedLogins shared;

    internal CredentialKeeper(OwnerState account, HoldEvaluator holds, RenewalScheduler renewals, SharedLogins shared) =>
        (this.account, this.holds, this.renewals, this.shared) = (account, holds, renewals, shared);

    public bool IsUsable(CredentialKey key)
    {
        using var _ = account.Lock();
        return account.Grants.Unusable(key) is null;
    }

    /// <summary>Revokes the refresh token and deletes the credential. A caller who hangs up does not stop that halfway.</summary>
    /// <param name="force">Delete it even if the issuer cannot be told.</param>
    /// <param name="why">Logout, revoke or retire.</param>
    public Task<Result<Removed>> RemoveAsync(
        CredentialKey key, bool force, AuditAction why, Caller? actor) => account.Broker.Background.Run(async () =>
    {
        Credential? credential;
        using (account.Lock())
        {
            credential = account.Credentials.GetValueOrDefault(key);
        }

        var known = account.Broker.Provider(key.Provider).Ok(out var provider, out var unknown);
        if (credential is null || account.Broker.Commits.Problem is not null)
        {
            return await account.SavedAsync() ?? (known ? null : unknown) ?? (Result<Removed>)new Removed(false, false, 0, []);
        }

        // The lane's turn comes after any refresh that is under way, so the token that is revoked is the newest.
        using var turn = provider is null
            ? null
            : await provider.Calls.EnterAsync(account.Owner, credential.Mutex, CallPriority.CallerWaits);
        if (!(await shared.LockAsync(credential)).Ok(out var locked, out var away))
        {
            return away;
        }

        await using var held = locked;
        var record = credential.Record;
        if (why == AuditAction.Retire && !StillIdle(credential, provider))
        {
            return CredentialHealth.Superseded;
        }

        // A lapsed token is most likely dead, so it is no reason to keep a login that the owner wants gone.
        var fault = await RevokeAsync(record, provider);
        if (fault is { Kind: not FaultKind.Unsupported } && !force && record.Lapse is null)
        {
            return Refusals.Transient(key.Provider, fault) with
            {
                Remedy = "the login is kept; try again later, or add --force to delete it without revoking it",
                Credential = key,
            };
        }

        var removed = Delete(credential, why, actor, fault);
        turn?.EndCall();
        await holds.Reviewed;
        return await account.SavedAsync() is { } unsaved ? unsaved : removed;
    });

    /// <summary>
    /// Replaces whatever has the credential's key, and lets the jobs that waited for it go. Call under the account's lock.
    /// </summary>
    internal void Install(Credential credential)
    {
        account.Credentials[credential.Key] = credential;
        account.Write(new Change.SaveCredential(credential.Record));
        Changed(credential.Key);
    }

    /// <summary>Revokes a login that another has replaced, once that one is durable. Nobody waits for it.</summary>
    internal void RevokeReplaced(Credential replaced, Provider provider) => account.Broker.Background.Run<Refusal?>(
        async () =>
        {
            using var turn = await provider.Calls.EnterAsync(account.Owner, replaced.Mutex, new CallPriority());
            CredentialRecord record;
            using (account.Lock())
            {
                record = replaced.Record;
            }

            if (await account.SavedAsync() is null && await RevokeAsync(record, provider) is { } fault)
            {
                account.Broker.Log.ReplacedNotRevoked(account.Owner, record.Key, fault.Message);
            }

            return null;
        },
        failure => failure);

    /// <summary>Call under the account's lock.</summary>
    internal void Forget(CredentialKey key)
    {
        account.Credentials.Remove(key, out var credential);
        account.Write(new Change.DeleteCredential(account.Owner, key, credential?.Record.LoginId));
        Changed(key);
    }

    /// <summary>Gives the jobs of a credential whose grant has changed their due. Call under the account's lock.</summary>
    internal void Changed(CredentialKey key)
    {
        account.Tokens.Reset(key);
        holds.Review(key);
        renewals.RenewDue();
    }

    private bool StillIdle(Credential credential, Provider? provider)
    {
        using var _ = account.Lock();
        return CredentialMaintenance.IsRetiring(account, credential, provider?.Policy);
    }

    private async Task<IssuerFault?> RevokeAsync(
        CredentialRecord record, Provider? provider) => (record.RefreshToken, provider?.Setup) switch
        {
            (null, _) => null,
            _ when !record.MayBeSent => new IssuerFault(
                FaultKind.Unsupported, "its lapsed refresh token may have a successor elsewhere, which that would end too"),
            ({ } token, { } setup) when setup.Policy.Client == record.Client => provider!.Cooldown is not null
                ? new IssuerFault(FaultKind.Outage, "it is being left alone for a moment after failures")
                : await provider.CallAsync(account.Owner, () => setup.Issuer.RevokeAsync(token), fault => fault),
            _ => new IssuerFault(
                FaultKind.Unsupported, $"no provider is configured for {record.Client.Issuer} with this login's client"),
        };

    private Removed Delete(Credential credential, AuditAction why, Caller? actor, IssuerFault? fault)
    {
        using var _ = account.Lock();
        var key = credential.Key;
        var revoked = fault is null && credential.Record.RefreshToken is not null;
        if (account.Has(credential))
        {
            var login = account.Grants.Entitlement(key) is { } had
                ? LoginCommand.Again(key, had)
                : $"run: {LoginCommand.Start(key)}";
            account.Audit(
                why,
                actor,
                revoked ? "revoked at the issuer" : $"not revoked: {fault?.Message ?? "it had no refresh token"}",
                key);
            account.Broker.Log.CredentialRemoved(account.Owner, key, why);
            Forget(key);
            if (why != AuditAction.Logout)
            {
                var how = why == AuditAction.Retire ? "was retired, having long gone unused" : "was revoked by an operator";
                account.Notify(EventKind.Removed, new Refusal(Reason.NoLogin, $"your login at {key} {how}", login, key));
            }
        }

        return new Removed(true, revoked, account.Jobs.CountNeeding(key), fault is null
            ? []
            : [$"the login at {key} is deleted here but was not revoked: {fault.Message}. Revoke it on the issuer's own pages"]);
    }
}
