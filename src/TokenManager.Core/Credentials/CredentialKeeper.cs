using TokenManager.Core.Grants;
using TokenManager.Core.Holds;
using TokenManager.Core.Issuers;
using TokenManager.Core.Persistence;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;

namespace TokenManager.Core.Credentials;

/// <param name="Jobs">How many jobs need the credential.</param>
public sealed record Removed(bool Existed, bool Revoked, int Jobs, IReadOnlyList<string> Warnings);

/// <summary>Puts one owner's credentials in place, and removes them.</summary>
public sealed class CredentialKeeper
{
    private readonly OwnerContext context;

    internal CredentialKeeper(OwnerContext context) => this.context = context;

    /// <summary>Revokes the refresh token and deletes the credential. A caller who hangs up does not stop that halfway.</summary>
    /// <param name="force">Delete it even if the issuer cannot be told.</param>
    /// <param name="why">Logout, revoke or retire.</param>
    public Task<Result<Removed>> RemoveAsync(CredentialKey key, bool force, AuditAction why, Caller? actor) =>
        context.Broker.Background.Run(() => RevokeAndDeleteAsync(key, force, why, actor));

    /// <summary>Replaces whatever has the credential's key, and releases the jobs that waited for it.</summary>
    internal static void Install(OwnerState state, Credential credential)
    {
        state.Credentials[credential.Key] = credential;
        state.Write(new Change.SaveCredential(credential.Record));
        CredentialChanges.Propagate(state, credential.Key, keepTokens: false);
    }

    internal static void Forget(OwnerState state, CredentialKey key)
    {
        state.Credentials.Remove(key, out var credential);
        state.Write(new Change.DeleteCredential(state.Owner, key, credential?.LoginId));
        CredentialChanges.Propagate(state, key, keepTokens: false);
    }

    /// <summary>Revokes a login that a new one has replaced, once the new one is durable. Nobody waits for this.</summary>
    internal void RevokeReplaced(Credential replaced, Provider provider) => context.Broker.Background.Run<Refusal?>(
        async () =>
        {
            using var lease = await provider.Calls.EnterAsync(context.Owner, replaced.Mutex, new CallPriority());
            CredentialRecord record;
            using (context.Lock(out _))
            {
                record = replaced.Record;
            }

            if (await context.SavedAsync() is null && await RevokeAsync(record, provider) is { } fault)
            {
                context.Broker.Log.ReplacedNotRevoked(context.Owner, record.Key, fault.Message);
            }

            return null;
        },
        failure => failure);

    private async Task<Result<Removed>> RevokeAndDeleteAsync(CredentialKey key, bool force, AuditAction why, Caller? actor)
    {
        Credential? credential;
        using (context.Lock(out var state))
        {
            credential = state.Credentials.GetValueOrDefault(key);
        }

        var known = context.Broker.Provider(key.Provider).Ok(out var provider, out var unknown);
        if (credential is null || context.Broker.Commits.Problem is not null)
        {
            return await context.SavedAsync() ?? (known ? null : unknown) ?? (Result<Removed>)new Removed(false, false, 0, []);
        }

        // The mutex waits for any refresh that is under way, so the token that is revoked is the newest.
        using var lease = provider is null
            ? null
            : await provider.Calls.EnterAsync(context.Owner, credential.Mutex, CallPriority.CallerWaits);
        if (!(await SharedLogins.LockAsync(context, credential)).Ok(out var storeLock, out var away))
        {
            return away;
        }

        await using var held = storeLock;
        CredentialRecord record;
        using (context.Lock(out var state))
        {
            record = credential.Record;
            if (why == AuditAction.Retire && !MaintenanceSchedule.IsRetiring(state, credential))
            {
                return Refusals.Superseded;
            }
        }

        // A lapsed token is most likely dead, so a failure to revoke it is no reason to keep the login.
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
        lease?.EndCall();
        return await HoldEvaluator.ReviewedAndSavedAsync(context) is { } unsaved ? unsaved : removed;
    }

    private async Task<IssuerFault?> RevokeAsync(
        CredentialRecord record, Provider? provider) => (record.RefreshToken, provider?.Setup) switch
        {
            (null, _) => null,
            _ when record is { MayHaveSuccessor: true, Lapse: not null } => new IssuerFault(
                FaultKind.Unsupported, "its lapsed refresh token may have a successor elsewhere, which that would end too"),
            ({ } token, { } setup) when setup.Policy.Client == record.Client => provider!.Cooldown is not null
                ? new IssuerFault(FaultKind.Outage, "it is being left alone for a moment after failures")
                : await provider.CallAsync(context.Owner, () => setup.Issuer.RevokeAsync(token), fault => fault),
            _ => new IssuerFault(
                FaultKind.Unsupported, $"no provider is configured for {record.Client.Issuer} with this login's client"),
        };

    private Removed Delete(Credential credential, AuditAction why, Caller? actor, IssuerFault? fault)
    {
        using var _ = context.Lock(out var state);
        var key = credential.Key;
        var revoked = fault is null && credential.Record.RefreshToken is not null;
        if (state.Has(credential))
        {
            var login = state.Grants.EntitlementOf(key) is { } had
                ? LoginCommand.Again(key, had)
                : $"run: {LoginCommand.Start(key)}";
            state.Audit(
                why,
                actor,
                revoked ? "revoked at the issuer" : $"not revoked: {fault?.Message ?? "it had no refresh token"}",
                key);
            context.Broker.Log.CredentialRemoved(context.Owner, key, why);
            Forget(state, key);
            if (why != AuditAction.Logout)
            {
                var how = why == AuditAction.Retire ? "was retired, having long gone unused" : "was revoked by an operator";
                state.Notify(EventKind.Removed, new Refusal(Reason.NoLogin, $"your login at {key} {how}", login, key));
            }
        }

        return new Removed(true, revoked, state.Jobs.CountNeeding(key), fault is null
            ? []
            : [$"the login at {key} is deleted here but was not revoked: {fault.Message}. Revoke it on the issuer's own pages"]);
    }
}
