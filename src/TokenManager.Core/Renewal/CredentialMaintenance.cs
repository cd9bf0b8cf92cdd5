using System.Net;

namespace TokenManager.Core;

/// <summary>Where a credential's upkeep stands.</summary>
internal sealed class MaintenanceSchedule
{
    public const double LeastJitter = 0.9;

    /// <summary>Takes a little off every interval, so that credentials which were made together drift apart.</summary>
    public double Jitter { get; } = LeastJitter + (Random.Shared.NextDouble() * (1 - LeastJitter));

    public TimeSpan NotBefore { get; set; }

    public TimeSpan RetriedNeedsAt { get; set; }

    public bool IsBusy { get; set; }

    /// <summary>When the refusals of stage-out needs were last forgotten, or first seen; and how often they have been.</summary>
    public (TimeSpan? At, int Times) ForgaveStageOut { get; set; }
}

/// <summary>
/// Looks after credentials between requests: probes those that jobs wait on, keeps idle ones alive, warns of their end and
/// retires them. Every access token that this brings is dropped. Call under the account's lock.
/// </summary>
internal sealed class CredentialMaintenance(
    OwnerState account, RefreshRunner refresher, AccessTokenFetcher source, CredentialKeeper keeper, LapseKeeper lapses, HoldEvaluator holds)
{
    private static readonly TimeSpan DefaultRetirement = TimeSpan.FromDays(90);

    private Clock Clock => account.Clock;

    public static bool IsRetiring(OwnerState account, Credential credential, ProviderPolicy? policy) =>
        account.Jobs.CountNeeding(credential.Key) == 0
        && account.Clock.HasPassed(credential.Record.UsedAt, policy?.RetireAfter ?? DefaultRetirement);

    /// <summary>The uptime of the next probe or keep-alive; null if none is wanted. Any refresh counts as one.</summary>
    public static TimeSpan? NextProbe(OwnerState account, Credential credential, ProviderPolicy policy)
    {
        var record = credential.Record;
        var isNeeded = account.Jobs.CountNeeding(record.Key) > 0;
        var inDoubt = credential.OutageHoldsJobs || record.UnansweredSends > 0
            || (isNeeded && (credential.LastTransientFailure is not null || credential.FailedAsk is not null));
        if (!record.MayBeSent || record.Client != policy.Client || account.Unlisted.Contains(policy.Name)
            || (record.RefreshToken is null && !credential.OutageHoldsJobs))
        {
            return null;
        }

        var earliest = Spans.Max(credential.Maintenance.NotBefore, credential.Backoff.Until);
        if (record is { Lapse: { } lapse, UnansweredSends: 0 })
        {
            var gap = lapse.Settings == policy.Fingerprint ? LapseKeeper.Gap(policy, lapse.Tries) : default;
            var waited = Spans.Max(account.Clock.Now - lapse.TriedAt, default);
            return Spans.Max(account.Clock.Uptime + (gap * credential.Maintenance.Jitter) - waited, earliest);
        }

        var interval = Spans.Min(isNeeded ? policy.ProbeInterval : policy.KeepAliveInterval, policy.KeepAliveInterval);
        var (jitter, least) = (credential.Upkeep.Jitter, Spans.Min(policy.ProbeInterval, TimeSpan.FromMinutes(1)));
        var wait = interval * jitter;
        if (record.ExpiresAt - record.RefreshedAt is { } left)
        {
            // Halving the time to an end that stays fixed would bring ever more refreshes. It gets one just before, since some
            // issuers extend a login only late in its life, and one just after, which holds the jobs.
            wait = Spans.Min(wait, credential.ExpirySlides == false
                ? Spans.Max(left - (least * jitter), least)
                : Spans.Max(left / 2, least) * jitter);
        }

        var due = inDoubt && !credential.Mutex.Busy
            ? TimeSpan.Zero
            : credential.AnsweredAt + (interval * credential.Maintenance.Jitter);
        return Spans.Max(due, earliest);
    }

    public void Sweep()
    {
        foreach (var credential in account.Credentials.Values.Where(credential => !credential.Maintenance.IsBusy))
        {
            var policy = account.Broker.Provider(credential.Key.Provider).Ok(out var provider, out _) ? provider.Policy : null;
            if (account.Jobs.CountNeeding(credential.Key) > 0 && policy is not null)
            {
                CredentialUse.Note(account, credential);
                WarnOfExpiry(credential, policy);
            }

            if (policy is not null)
            {
                lapses.TellIfDue(credential, policy);
            }

            if (policy is not null && credential.Record is { RefusedNeeds.Count: > 0, Lapse: null }
                && Clock.Uptime >= credential.Maintenance.RetriedNeedsAt + policy.ProbeInterval)
            {
                RetryRefusedNeeds(credential, policy);
                continue;
            }

            if (Clock.Uptime < credential.Maintenance.NotBefore)
            {
                continue;
            }

            if (IsRetiring(account, credential, policy))
            {
                Run(
                    credential,
                    policy,
                    async () => (await keeper.RemoveAsync(credential.Key, force: false, AuditAction.Retire, null)).Refusal);
            }
            else if (policy is not null && NextProbe(account, credential, policy) <= Clock.Uptime)
            {
                Probe(credential, provider!);
            }
        }
    }

    private void WarnOfExpiry(Credential credential, ProviderPolicy policy)
    {
        if (credential is { ExpirySlides: false, Record.ExpiryAnnounced: false }
            && credential.ExpiryWarning(policy, Clock.Now) is { } warning)
        {
            account.Save(credential, credential.Record with { ExpiryAnnounced = true });
            account.Notify(EventKind.Expiring, account.Grants.WithLogin(Reason.LoginLapsed, warning, credential.Key));
        }
    }

    private void Probe(Credential credential, Provider provider)
    {
        var (policy, answeredAt) = (provider.Policy, credential.AnsweredAt);
        if (Probes.For(account, credential, provider).Count > 0)
        {
            Run(credential, policy, () => refresher.ProbeAsync(credential, () => credential.AnsweredAt == answeredAt));
        }
        else if (credential.OutageHoldsJobs)
        {
            Run(credential, policy, () => refresher.CheckAsync(credential));
        }
        else
        {
            credential.Maintenance.NotBefore = Clock.Uptime + policy.ProbeInterval;
        }
    }

    // A hold for a refused need ends when the issuer relents. Trying a stage-out need would mean getting its token, so its
    // refusal is forgotten instead, at doubling gaps, and the next job to get that far is the try.
    private void RetryRefusedNeeds(Credential credential, ProviderPolicy policy)
    {
        var upkeep = credential.Maintenance;
        var kept = credential.Record.RefusedNeeds.Where(refused => account.Jobs.UseOf(refused.Need).IsNeeded).ToList();
        var (since, times) = upkeep.ForgaveStageOut;
        if (kept.Exists(IsOfStageOut))
        {
            var isDue = Clock.Uptime >= (since ??= upkeep.RetriedNeedsAt) + LapseKeeper.Gap(policy, times);
            upkeep.ForgaveStageOut = isDue ? (null, times + 1) : (since, times);
            kept.RemoveAll(refused => isDue && IsOfStageOut(refused));
        }

        upkeep.RetriedNeedsAt = Clock.Uptime;
        if (kept.Count < credential.Record.RefusedNeeds.Count)
        {
            account.Save(credential, credential.Record with { RefusedNeeds = kept });
            holds.Review(credential.Key);
        }

        var retried = kept.Select(refused => refused.Need)
            .Where(need => !account.Jobs.UseOf(need).InStageOut && account.Grants.NotAskable(need) is null)
            .ToList();
        Run(credential, policy, async () =>
        {
            foreach (var need in retried)
            {
                // Any address shows whether the issuer binds, and the token is dropped.
                var key = new TokenKey(need, Node: need.IsBound ? IPAddress.Loopback : null);
                await source.GetAsync(credential, key, new CallPriority(), () => true);
            }

            return null;
        });

        // A token that does not match its need shows a wrong setting, which time does not mend.
        bool IsOfStageOut(RefusedNeed refused) =>
            refused.Refusal.Reason == Reason.NeedRefused && account.Jobs.UseOf(refused.Need).InStageOut;
    }

    private void Run(Credential credential, ProviderPolicy? policy, Func<Task<Refusal?>> work)
    {
        credential.Maintenance.IsBusy = true;
        account.Broker.Background.Run(async () => Done(await work()), Done);

        Refusal? Done(Refusal? failure)
        {
            using var _ = account.Lock();
            credential.Maintenance.IsBusy = false;

            // What no job waits on, and is in no danger, need not be tried at the pace of the back-off.
            if (failure is not null && failure != CredentialHealth.Superseded
                && (account.Jobs.CountNeeding(credential.Key) == 0 || credential.Record.Lapse is not null)
                && credential.Record.UnansweredSends == 0)
            {
                credential.Maintenance.NotBefore = Clock.Uptime + (policy?.ProbeInterval ?? TimeSpan.FromMinutes(15));
            }

            return failure;
        }
    }
}
