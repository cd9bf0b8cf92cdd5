using System.Net;
using TokenManager.Core.Holds;
using TokenManager.Core.Issuers;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;

namespace TokenManager.Core.Credentials;

/// <summary>
/// Looks after credentials between requests: probes those that jobs wait on, keeps idle ones alive, warns of their end and
/// retires them. Every access token that this brings is dropped.
/// </summary>
internal sealed class CredentialMaintenance(OwnerContext context, CredentialKeeper keeper)
{
    public void Sweep(OwnerState state)
    {
        foreach (var credential in state.Credentials.Values.Where(credential => !credential.Maintenance.IsBusy))
        {
            var (key, schedule, now) = (credential.Key, credential.Maintenance, state.Clock.Uptime);
            if (state.Broker.Provider(key.Provider).Ok(out var provider, out _))
            {
                if (state.Jobs.CountNeeding(key) > 0)
                {
                    state.NoteUse(credential);
                    WarnOfExpiry(state, credential, provider.Policy);
                }

                Lapses.NotifyIfDue(state, credential, provider.Policy);
                if (credential.Record is { RefusedNeeds.Count: > 0, Lapse: null }
                    && now >= schedule.RetriedNeedsAt + provider.Policy.ProbeInterval)
                {
                    RetryRefusedNeeds(state, credential, provider);
                    continue;
                }
            }

            if (now >= schedule.NotBefore && MaintenanceSchedule.IsRetiring(state, credential))
            {
                Run(credential, async () => (await keeper.RemoveAsync(key, force: false, AuditAction.Retire, null)).Refusal);
            }
            else if (provider is not null && MaintenanceSchedule.NextProbe(state, credential, provider.Policy) <= now)
            {
                Probe(state, credential, provider);
            }
        }
    }

    private static void WarnOfExpiry(OwnerState state, Credential credential, ProviderPolicy policy)
    {
        if (credential is { Health.ExpirySlides: false, Record.ExpiryAnnounced: false }
            && credential.ExpiryWarning(policy, state.Clock.Now) is { } warning)
        {
            state.Save(credential, credential.Record with { ExpiryAnnounced = true });
            state.Notify(EventKind.Expiring, state.Grants.WithLogin(Reason.LoginLapsed, warning, credential.Key));
        }
    }

    private void Probe(OwnerState state, Credential credential, Provider provider)
    {
        // A job's refresh that succeeds while the probe waits in the queue makes the probe needless.
        var acceptedAt = credential.Health.AcceptedAt;
        var runner = new RefreshRunner(context, credential, new CallPriority(), () => credential.Health.AcceptedAt == acceptedAt);
        if (MaintenanceSchedule.ProbesFor(state, credential, provider).Count > 0)
        {
            Run(credential, runner.ProbeAsync);
        }
        else if (credential.Health.OutageHoldsJobs)
        {
            Run(credential, runner.CheckIssuerAsync);
        }
        else
        {
            credential.Maintenance.NotBefore = state.Clock.Uptime + provider.Policy.ProbeInterval;
        }
    }

    // A hold for a refused need ends when the issuer relents. To try a stage-out need would be to get its token before its
    // phase. So that refusal is forgotten instead, with exponential back-off, and the next job to reach stage-out tries it.
    private void RetryRefusedNeeds(OwnerState state, Credential credential, Provider provider)
    {
        var schedule = credential.Maintenance;
        var kept = credential.Record.RefusedNeeds.Where(refused => state.Jobs.UseOf(refused.Need).IsNeeded).ToList();
        var (since, times) = schedule.RefusedStageOut;
        if (kept.Exists(IsOfStageOut))
        {
            var isDue = state.Clock.Uptime >= (since ??= schedule.RetriedNeedsAt) + provider.Policy.RetryGap(times);
            schedule.RefusedStageOut = isDue ? (null, times + 1) : (since, times);
            kept.RemoveAll(refused => isDue && IsOfStageOut(refused));
        }

        schedule.RetriedNeedsAt = state.Clock.Uptime;
        if (kept.Count < credential.Record.RefusedNeeds.Count)
        {
            state.Save(credential, credential.Record with { RefusedNeeds = kept });
            HoldEvaluator.Review(state, credential.Key);
        }

        // Any address shows whether the issuer binds tokens to a node.
        var fetchers = kept.Select(refused => refused.Need)
            .Where(need => !state.Jobs.UseOf(need).InStageOut && state.Grants.NotAskable(need) is null)
            .Select(need => new TokenKey(need, Node: need.IsBound ? IPAddress.Loopback : null))
            .Select(key => new AccessTokenFetcher(state, provider, key, new CallPriority(), () => true))
            .ToList();
        Run(credential, async () =>
        {
            foreach (var fetcher in fetchers)
            {
                var issued = await fetcher.FetchAsync();
                using var _ = context.Lock(out var locked);
                fetcher.Check(locked, issued);
            }

            return null;
        });

        // A token that does not match its need shows a wrong setting, which time does not mend. That refusal is kept.
        bool IsOfStageOut(RefusedNeed refused) =>
            refused.Refusal.Reason == Reason.NeedRefused && state.Jobs.UseOf(refused.Need).InStageOut;
    }

    private void Run(Credential credential, Func<Task<Refusal?>> work)
    {
        credential.Maintenance.IsBusy = true;
        context.Broker.Background.Run(async () => Done(await work()), Done);

        Refusal? Done(Refusal? failure)
        {
            using var _ = context.Lock(out var state);
            credential.Maintenance.IsBusy = false;

            // Retry after the short back-off only if jobs wait for the login, or a send of its token is still unanswered.
            if (failure is not null && failure != Refusals.Superseded
                && (state.Jobs.CountNeeding(credential.Key) == 0 || credential.Record.Lapse is not null)
                && credential.Record.UnansweredSends == 0)
            {
                var interval = state.Broker.PolicyOf(credential.Key.Provider)?.ProbeInterval ?? TimeSpan.FromMinutes(15);
                credential.Maintenance.NotBefore = state.Clock.Uptime + interval;
            }

            return failure;
        }
    }
}
