using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>Where a credential's upkeep stands.</summary>
internal sealed class UpkeepState
{
    /// <summary>Takes a little off every interval, so that credentials which were made together drift apart.</summary>
    public double Jitter { get; } = 0.9 + (Random.Shared.NextDouble() / 10);

    public TimeSpan NotBefore { get; set; }

    public TimeSpan RetriedNeedsAt { get; set; }

    public bool IsBusy { get; set; }

    /// <summary>Scopes that the issuer would not give on their own. The next probe names another.</summary>
    public HashSet<Scope> UselessScopes { get; } = [];
}

/// <summary>
/// Looks after credentials between requests: probes those that jobs wait on, keeps idle ones alive, warns of their end and
/// retires them. Every access token that this brings is dropped. Call under the account's lock.
/// </summary>
internal sealed class Upkeep(AccountState account, Refresher refresher, TokenSource source, CredentialKeeper keeper)
{
    private static readonly TimeSpan DefaultRetirement = TimeSpan.FromDays(90);

    private Clock Clock => account.Clock;

    public static bool IsRetiring(AccountState account, Credential credential, ProviderPolicy? policy) =>
        account.Jobs.CountNeeding(credential.Key) == 0
        && account.Clock.HasPassed(credential.Record.UsedAt, policy?.RetireAfter ?? DefaultRetirement);

    /// <summary>The uptime of the next probe or keep-alive; null if none is wanted. Any refresh counts as one.</summary>
    public static TimeSpan? NextProbe(AccountState account, Credential credential, ProviderPolicy policy)
    {
        var record = credential.Record;
        var isNeeded = account.Jobs.CountNeeding(record.Key) > 0;
        var inDoubt = credential.OutageHoldsJobs || record.UnansweredSends > 0;
        if (record.Lapse is not null || record.Client != policy.Client || (record.RefreshToken is null && !inDoubt))
        {
            return null;
        }

        var interval = Spans.Min(isNeeded ? policy.ProbeInterval : policy.KeepAliveInterval, policy.KeepAliveInterval);
        if (record.ExpiresAt is { } end)
        {
            interval = Spans.Min(
                interval, Spans.Max((end - record.RefreshedAt) / 2, Spans.Min(policy.ProbeInterval, TimeSpan.FromMinutes(1))));
        }

        var due = inDoubt && !credential.Lane.Busy
            ? TimeSpan.Zero
            : credential.AnsweredAt + (interval * credential.Upkeep.Jitter);
        return Spans.Max(due, Spans.Max(credential.Upkeep.NotBefore, credential.Backoff.Until));
    }

    public void Sweep()
    {
        foreach (var credential in account.Credentials.Values.Where(credential => !credential.Upkeep.IsBusy))
        {
            var policy = account.Site.Provider(credential.Key.Provider).Ok(out var provider, out _) ? provider.Policy : null;
            if (account.Jobs.CountNeeding(credential.Key) > 0 && policy is not null)
            {
                CredentialUse.Note(account, credential);
                WarnOfExpiry(credential, policy);
            }

            if (Clock.Uptime < credential.Upkeep.NotBefore)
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
                Probe(credential, policy);
            }
            else if (policy is not null && credential.Record is { RefusedNeeds.Count: > 0, Lapse: null })
            {
                RetryRefusedNeeds(credential, policy);
            }
        }
    }

    private void WarnOfExpiry(Credential credential, ProviderPolicy policy)
    {
        if (credential is { ExpirySlides: false, Record.ExpiryAnnounced: false }
            && credential.ExpiryWarning(policy, Clock.Now) is { } warning)
        {
            account.Save(credential, credential.Record with { ExpiryAnnounced = true });
            account.Notify(
                EventKind.Expiring,
                new Refusal(Reason.LoginLapsed, warning, account.Coverage.Login(credential.Key, []), credential.Key));
        }
    }

    private void Probe(Credential credential, ProviderPolicy policy)
    {
        var stageOut = account.Jobs.NeedsOf(credential.Key).Where(declared => declared.Phase == Phase.StageOut)
            .SelectMany(declared => declared.Need.Scopes).Where(scope => !policy.GrantsNothing(scope)).ToHashSet();
        var ask = credential.Record.RefreshToken is null
            ? null
            : credential.Record.Grant.Least(
                policy, scope => credential.Upkeep.UselessScopes.Contains(scope) || stageOut.Any(scope.Covers));
        var answeredAt = credential.AnsweredAt;
        if (ask is not null)
        {
            Run(credential, policy, async () =>
            {
                var failure = (
                    await refresher.RefreshAsync(
                        credential, ask, new Urgency(), () => credential.AnsweredAt == answeredAt)).Refusal;
                using var _ = account.Lock();
                credential.Upkeep.UselessScopes.UnionWith(failure is { Reason: Reason.NeedRefused } ? ask.Scopes : []);
                return failure;
            });
        }
        else if (credential.OutageHoldsJobs)
        {
            Run(credential, policy, () => refresher.CheckAsync(credential));
        }
        else
        {
            credential.Upkeep.NotBefore = Clock.Uptime + policy.ProbeInterval;
        }
    }

    // A hold for a refused need ends when the issuer relents. Stage-out needs wait for a login: trying one means getting its
    // token.
    private void RetryRefusedNeeds(Credential credential, ProviderPolicy policy)
    {
        if (Clock.Uptime < credential.Upkeep.RetriedNeedsAt + policy.ProbeInterval)
        {
            return;
        }

        credential.Upkeep.RetriedNeedsAt = Clock.Uptime;
        var phases = account.Jobs.NeedsOf(credential.Key).ToLookup(d => d.Need.ForAnyLife, d => d.Phase);
        var kept = credential.Record.RefusedNeeds.Where(refused => phases.Contains(NeedOf(refused))).ToList();
        if (kept.Count < credential.Record.RefusedNeeds.Count)
        {
            account.Save(credential, credential.Record with { RefusedNeeds = kept });
        }

        var retried = kept.Select(NeedOf)
            .Where(need => !phases[need].Contains(Phase.StageOut) && account.Coverage.NotAskable(need, []) is null)
            .ToList();
        Run(credential, policy, async () =>
        {
            foreach (var need in retried)
            {
                // Any address shows whether the issuer binds, and the token is dropped.
                var key = new TokenKey(need, Node: need.IsBound ? IPAddress.Loopback : null);
                await source.GetAsync(credential, key, new Urgency(), () => true);
            }

            return null;
        });

        Need NeedOf(RefusedNeed refused) => new(credential.Key, refused.Scopes, refused.Audience) { IsBound = refused.IsBound };
    }

    private void Run(Credential credential, ProviderPolicy? policy, Func<Task<Refusal?>> work)
    {
        credential.Upkeep.IsBusy = true;
        account.Site.Background.Run(async () => Done(await work()), Done);

        Refusal? Done(Refusal? failure)
        {
            using var _ = account.Lock();
            credential.Upkeep.IsBusy = false;

            // What no job waits on, and is in no danger, need not be tried at the pace of the back-off.
            if (failure is not null && failure != CredentialHealth.Superseded
                && account.Jobs.CountNeeding(credential.Key) == 0 && credential.Record.UnansweredSends == 0)
            {
                credential.Upkeep.NotBefore = Clock.Uptime + (policy?.ProbeInterval ?? TimeSpan.FromMinutes(15));
            }

            return failure;
        }
    }
}
