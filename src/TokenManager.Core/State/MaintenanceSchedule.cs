using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;

namespace TokenManager.Core.State;

/// <summary>When a credential is next probed, kept alive or retired.</summary>
internal sealed class MaintenanceSchedule
{
    public const double LeastJitter = 0.9;

    private static readonly TimeSpan DefaultRetirement = TimeSpan.FromDays(90);

    // Takes a little off every interval, so that credentials which were made together drift apart.
    private readonly double jitter = LeastJitter + (Random.Shared.NextDouble() * (1 - LeastJitter));

    public TimeSpan NotBefore { get; set; }

    public TimeSpan RetriedNeedsAt { get; set; }

    public bool IsBusy { get; set; }

    /// <summary>Since when stage-out needs have stood refused, and how often their refusals have been forgotten.</summary>
    public (TimeSpan? Since, int TimesForgotten) RefusedStageOut { get; set; }

    public static bool IsRetiring(OwnerState state, Credential credential) =>
        state.Jobs.CountNeeding(credential.Key) == 0 && state.Clock.HasPassed(
            credential.Record.UsedAt, state.Broker.PolicyOf(credential.Key.Provider)?.RetireAfter ?? DefaultRetirement);

    /// <summary>The probes to try, in order: first the one that worked last. None if the credential cannot lapse.</summary>
    public static List<Probe> ProbesFor(OwnerState state, Credential credential, Provider provider)
    {
        var (login, key) = (Entitlement.Of(credential.Record, provider.Policy), credential.Key);
        return credential.Kind(provider.Policy).CanLapse
            ? [.. Probes.For(login, state.Jobs.NeedsOf(key), state.Jobs.StageOutReaders(key), provider.RefusesEmptyTokens)
                .OrderBy(probe => probe.Ask != credential.Health.WorkingProbe)]
            : [];
    }

    /// <summary>The uptime of the next probe or keep-alive; null if none is wanted. Any refresh counts as one.</summary>
    public static TimeSpan? NextProbe(OwnerState state, Credential credential, ProviderPolicy policy)
    {
        var (record, health, schedule) = (credential.Record, credential.Health, credential.Maintenance);
        if (!credential.MaySendTo(policy) || state.Unlisted.Contains(policy.Name)
            || !(credential.Kind(policy).CanLapse || health.OutageHoldsJobs))
        {
            return null;
        }

        var earliest = Spans.Max(schedule.NotBefore, health.Backoff.Until);
        if (record is { Lapse: { } lapse, UnansweredSends: 0 })
        {
            var gap = lapse.Settings == policy.Fingerprint ? policy.RetryGap(lapse.Tries) : default;
            var waited = Spans.Max(state.Clock.Now - lapse.TriedAt, default);
            return Spans.Max(state.Clock.Uptime + (gap * schedule.jitter) - waited, earliest);
        }

        var isNeeded = state.Jobs.CountNeeding(record.Key) > 0;
        var interval = Spans.Min(isNeeded ? policy.ProbeInterval : policy.KeepAliveInterval, policy.KeepAliveInterval);
        var (wait, least) = (interval * schedule.jitter, Spans.Min(policy.ProbeInterval, TimeSpan.FromMinutes(1)));
        if (record.ExpiresAt - record.RefreshedAt is { } left)
        {
            // Halving the time to an end that stays fixed would bring ever more refreshes. It gets one just before, since some
            // issuers extend a login only late in its life, and one just after, which holds the jobs.
            wait = Spans.Min(wait, health.ExpirySlides == false
                ? Spans.Max(left - (least * schedule.jitter), least)
                : Spans.Max(left / 2, least) * schedule.jitter);
        }

        var isInDoubt = health.OutageHoldsJobs || record.UnansweredSends > 0
            || (isNeeded && (health.LastFailure is not null || health.FailedAsk is not null));
        return Spans.Max(isInDoubt && !credential.Mutex.Busy ? TimeSpan.Zero : health.AcceptedAt + wait, earliest);
    }
}
