using TokenManager.Core.Issuers;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>
/// Records that a login gives no more tokens. That verdict can be wrong: an issuer whose database fails may call every token
/// dead. So the refresh token is kept, and retried with exponential back-off.
/// </summary>
internal static class Lapses
{
    /// <param name="isSuspected">True if the issuer has not itself said that the refresh token is dead.</param>
    public static Refusal Record(OwnerState state, Credential credential, Provider provider, string cause, bool isSuspected)
    {
        var (record, policy, health) = (credential.Record, provider.Policy, credential.Health);
        if (!state.Has(credential))
        {
            return Refusals.Superseded;
        }

        if (record is { Lapse: null, UnansweredSends: > 0 } && !isSuspected)
        {
            cause = $"the answer to an earlier refresh never arrived, and then {cause}";
            provider.CountRecovery(recovered: false);
        }

        var lapse = record.Lapse is { } known
            ? CountRetry(state.Clock, known, policy) with { IsSuspected = known.IsSuspected && isSuspected }
            : new Lapse(state.Clock.Now, cause)
            {
                IsSuspected = isSuspected,
                IsUntold = provider.CountLapse(state.Owner),
                Settings = policy.Fingerprint,
            };
        state.Save(credential, record with
        {
            Lapse = lapse,
            MayHaveSuccessor = policy.Rotates
                && (record.MayHaveSuccessor || (state.Broker.Shared is not null && record.UnansweredSends > 0)),
            ExpiresAt = null,
            UnansweredSends = 0,
        });

        // Jobs' requests still reach the issuer while a lapse is only suspected. The back-off spaces them out.
        var refusal = state.Grants.Unusable(record.Key)!;
        (health.LastFailure, health.Backoff) = (refusal, health.Backoff.After(state.Clock.Uptime));
        if (record.Lapse is null)
        {
            state.Audit(AuditAction.Lapse, null, lapse.Cause, record.Key);
            state.Broker.Log.LoginLapsed(state.Owner, record.Key, lapse.Cause);
            CredentialChanges.Propagate(state, record.Key, keepTokens: true);
            if (!lapse.IsUntold)
            {
                state.Notify(EventKind.Blocked, refusal);
            }
        }

        return refusal;
    }

    public static void AnnounceLifted(OwnerState state, Credential credential)
    {
        state.Audit(AuditAction.Login, null, "the issuer accepts the lapsed login again", credential.Key);
        state.Broker.Log.LoginRevived(state.Owner, credential.Key);
        CredentialChanges.Propagate(state, credential.Key, keepTokens: true);
    }

    /// <summary>Sends the owner's notice that was put off because many logins lapsed together, once a retry has failed.</summary>
    public static void NotifyIfDue(OwnerState state, Credential credential, ProviderPolicy policy)
    {
        if (credential.Record.Lapse is { IsUntold: true } lapse
            && (lapse.Tries > 0 || state.Clock.HasPassed(lapse.At, policy.ProbeInterval * 2)))
        {
            state.Save(credential, credential.Record with { Lapse = lapse with { IsUntold = false } });
            state.Notify(EventKind.Blocked, state.Grants.Unusable(credential.Key)!);
        }
    }

    // A job's own request between two retries does not count as one, so it does not put off the next.
    private static Lapse CountRetry(Clock clock, Lapse lapse, ProviderPolicy policy) =>
        lapse.Settings != policy.Fingerprint ? lapse with { Tries = 0, TriedAt = clock.Now, Settings = policy.Fingerprint }
        : clock.HasPassed(lapse.TriedAt, policy.RetryGap(lapse.Tries) * MaintenanceSchedule.LeastJitter)
            ? lapse with { Tries = lapse.Tries + 1, TriedAt = clock.Now }
            : lapse;
}
