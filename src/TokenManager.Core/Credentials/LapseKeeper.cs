namespace TokenManager.Core;

/// <summary>
/// Records that a login gives no more tokens, and that it does again. The verdict can be wrong: an issuer whose database
/// fails may call every token dead. So the refresh token is kept, and tried at doubling gaps.
/// </summary>
internal sealed class LapseKeeper(OwnerState account, HoldEvaluator holds)
{
    private static readonly TimeSpan LongestGap = TimeSpan.FromDays(1);

    private Clock Clock => account.Clock;

    /// <summary>The wait before another try, after so many in vain.</summary>
    public static TimeSpan Gap(ProviderPolicy policy, int tries) =>
        Spans.Min(policy.ProbeInterval * (1L << Math.Min(tries, 24)), Spans.Max(LongestGap, policy.ProbeInterval));

    /// <summary>The issuer says that the refresh token is dead. Takes the account's lock.</summary>
    public Refusal Reject(Credential credential, Provider provider, string cause) => Lapse(credential, provider, cause, false);

    /// <summary>The issuer refuses all that is asked with the refresh token. Takes the account's lock.</summary>
    public Refusal Suspect(Credential credential, Provider provider, string cause) => Lapse(credential, provider, cause, true);

    /// <summary>Lets the jobs of a login go on whose lapse has just been lifted. Call under the account's lock.</summary>
    public void Revived(Credential credential)
    {
        account.Audit(AuditAction.Login, null, "the issuer accepts the lapsed login again", credential.Key);
        account.Broker.Log.LoginRevived(account.Owner, credential.Key);
        account.Tokens.RetryFailed();
        holds.Review(credential.Key);
    }

    /// <summary>Sends a notice that was put off, once another try has failed too. Call under the account's lock.</summary>
    public void TellIfDue(Credential credential, ProviderPolicy policy)
    {
        if (credential.Record.Lapse is { IsUntold: true } lapse
            && (lapse.Tries > 0 || Clock.HasPassed(lapse.At, policy.ProbeInterval * 2)))
        {
            account.Save(credential, credential.Record with { Lapse = lapse with { IsUntold = false } });
            account.Notify(EventKind.Blocked, account.Grants.Unusable(credential.Key)!);
        }
    }

    private Refusal Lapse(Credential credential, Provider provider, string cause, bool isSuspected)
    {
        using var _ = account.Lock();
        var (record, policy) = (credential.Record, provider.Policy);
        if (!account.Has(credential))
        {
            return CredentialHealth.Superseded;
        }

        var isNew = record.Lapse is null;
        if (isNew && !isSuspected && record.UnansweredSends > 0)
        {
            cause = $"the answer to an earlier refresh never arrived, and then {cause}";
            provider.CountRecovery(recovered: false);
        }

        var lapse = record.Lapse is { } known
            ? TriedAgain(known, policy) with { IsSuspected = known.IsSuspected && isSuspected }
            : new Lapse(Clock.Now, cause)
            {
                IsSuspected = isSuspected,
                IsUntold = provider.CountLapse(account.Owner),
                Settings = policy.Fingerprint,
            };
        account.Save(credential, record with
        {
            Lapse = lapse,
            MayHaveSuccessor = policy.Rotates
                && (record.MayHaveSuccessor || (account.Broker.Shared is not null && record.UnansweredSends > 0)),
            ExpiresAt = null,
            UnansweredSends = 0,
        });

        // Real requests go on under a suspicion, but not at the pace at which they come.
        var refusal = account.Grants.Unusable(record.Key)!;
        (credential.LastTransientFailure, credential.Backoff) = (refusal, credential.Backoff.After(Clock.Uptime));
        credential.Subjects.Clear();
        if (isNew)
        {
            Announce(record.Key, lapse, refusal);
        }

        return refusal;
    }

    // A job's own request between two tries does not put off the next one.
    private Lapse TriedAgain(Lapse lapse, ProviderPolicy policy) =>
        lapse.Settings != policy.Fingerprint ? lapse with { Tries = 0, TriedAt = Clock.Now, Settings = policy.Fingerprint }
        : Clock.HasPassed(lapse.TriedAt, Gap(policy, lapse.Tries) * MaintenanceSchedule.LeastJitter)
            ? lapse with { Tries = lapse.Tries + 1, TriedAt = Clock.Now }
            : lapse;

    private void Announce(CredentialKey key, Lapse lapse, Refusal refusal)
    {
        account.Audit(AuditAction.Lapse, null, lapse.Cause, key);
        account.Broker.Log.LoginLapsed(account.Owner, key, lapse.Cause);
        holds.Review(key);
        if (!lapse.IsUntold)
        {
            account.Notify(EventKind.Blocked, refusal);
        }
    }
}
