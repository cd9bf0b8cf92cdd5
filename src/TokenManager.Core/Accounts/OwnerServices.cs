namespace TokenManager.Core;

internal enum Sweep
{
    Renewal,
    Credentials,
    Jobs,
}

/// <summary>All that the daemon does for one owner. Whoever holds this has been allowed to act for them.</summary>
public sealed class OwnerServices
{
    // A caller in a loop must not push other owners' records out of the audit trail.
    private const int AuditedRefusalsInAMinute = 60;
    private static readonly TimeSpan LongestSpread = TimeSpan.FromMinutes(5);

    private readonly OwnerState state;
    private readonly HoldEvaluator holds;
    private readonly RenewalScheduler renewals;
    private readonly Abandonment abandonment;
    private readonly CredentialMaintenance upkeep;
    private readonly bool[] isSweeping = new bool[Enum.GetValues<Sweep>().Length];
    private (long Minute, int Count) refusals;

    internal OwnerServices(Owner owner, BrokerContext context)
    {
        state = new OwnerState(owner, context);
        holds = new HoldEvaluator(state);
        abandonment = new Abandonment(state, holds);

        var health = new CredentialHealth(state, holds);
        Shared = new SharedLogins(state, holds);
        var (lapses, verdicts) = (new LapseKeeper(state, holds), new NeedRefusals(state, holds));
        var refresher = new RefreshRunner(state, health, lapses, new FailureClassifier(state, health, lapses, verdicts), Shared);
        var source = new AccessTokenFetcher(state, refresher, health, verdicts);
        renewals = new RenewalScheduler(state, source);
        Credentials = new CredentialKeeper(state, holds, renewals, Shared);
        upkeep = new CredentialMaintenance(state, refresher, source, Credentials, lapses, holds);

        var installer = new LoginInstaller(state, Credentials, holds);
        Logins = new LoginRunner(state, installer);
        Imports = new Importer(state, installer, Credentials);
        Jobs = new JobKeeper(state, renewals, holds, abandonment);
        Tokens = new TokenDispenser(state, renewals, abandonment);
        Tickets = new TicketKeeper(state, Tokens);
        Status = new Reporter(state);
    }

    public Owner Owner => state.Owner;

    public LoginRunner Logins { get; }

    public Importer Imports { get; }

    public CredentialKeeper Credentials { get; }

    public JobKeeper Jobs { get; }

    public TokenDispenser Tokens { get; }

    public TicketKeeper Tickets { get; }

    public Reporter Status { get; }

    internal SharedLogins Shared { get; }

    /// <summary>Says whether a provider that lists its owners has this one. If not, its tokens end here and now.</summary>
    public void SetListed(Name provider, bool isListed)
    {
        using var _ = state.Lock();
        if (isListed ? state.Unlisted.Remove(provider) : state.Unlisted.Add(provider))
        {
            state.Tokens.Reset(slot => slot.Key.Need.Credential.Provider == provider);
            holds.ReviewAll();
        }
    }

    public void AuditRefusal(Caller caller, string call, Refusal refusal, JobId? job)
    {
        using var _ = state.Lock();
        var minute = (long)state.Clock.Uptime.TotalMinutes;
        refusals = (minute, refusals.Minute == minute ? refusals.Count + 1 : 1);
        if (refusals.Count <= AuditedRefusalsInAMinute)
        {
            var last = refusals.Count == AuditedRefusalsInAMinute ? " (further refusals in this minute are not recorded)" : "";
            state.Audit(AuditAction.Refusal, caller, $"{call}: {refusal.Message}{last}", refusal.Credential, job);
        }
    }

    /// <summary>Takes up what was stored, and spreads what is overdue over time, so that the issuers see no burst.</summary>
    internal void Restore(
        IEnumerable<CredentialRecord> credentials, IEnumerable<JobRecord> jobs, IEnumerable<TokenRecord> tokens, TimeSpan spread)
    {
        using var _ = state.Lock();
        var clock = state.Clock;
        foreach (var record in credentials)
        {
            var credential = state.Credentials[record.Key] = Credential.Stored(record, clock);

            // One that was at the issuer when the daemon died cannot wait: the issuer's grace period is running.
            if (record.UnansweredSends == 0 && state.Broker.Provider(record.Key.Provider).Ok(out var provider, out var _))
            {
                credential.Maintenance.NotBefore = clock.Uptime
                    + Spans.Jitter(Spans.Min(provider.Policy.ProbeInterval, LongestSpread), 0, 1);
            }
        }

        foreach (var (_, key, login, token) in tokens)
        {
            // A token from the future was saved before the clock was set back, so its age is unknown.
            var slot = state.Tokens.Open(key);
            var isCurrent = state.Credentials.GetValueOrDefault(key.Need.Credential)?.Record.LoginId == login
                && token.ObtainedAt <= clock.Now;
            slot.Put(isCurrent ? token : null, clock);
            slot.IsStored = true;
        }

        foreach (var record in jobs)
        {
            state.Tokens.AttachJob(state.Jobs.Add(record));
            state.Broker.Tickets.Replace(record, [], record.Tickets);
            holds.NoteOutageHold(record.Hold?.Cause);
        }

        ApplySettings();
        state.Tokens.SpreadOverdue(spread);
    }

    internal void SettingsChanged()
    {
        using var _ = state.Lock();
        foreach (var credential in state.Credentials.Values)
        {
            // A reload is how an operator says that something has been mended, if only at the issuer.
            credential.Maintenance.NotBefore = credential.Record.Lapse is null ? credential.Maintenance.NotBefore : default;
            if (credential.Record.RefusedNeeds.Any(IsIssuersRefusal))
            {
                state.Save(credential, credential.Record with
                {
                    RefusedNeeds = [.. credential.Record.RefusedNeeds.Where(refused => !IsIssuersRefusal(refused))],
                });
            }
        }

        ApplySettings();
        state.Tokens.RetryFailed();
        abandonment.SettingsChanged();

        static bool IsIssuersRefusal(RefusedNeed refused) => refused.Refusal.Reason == Reason.NeedRefused;
    }

    internal void ClockJumped()
    {
        using var _ = state.Lock();
        state.Tokens.SpreadOverdue(TimeSpan.FromSeconds(10));
    }

    /// <summary>Never waits: an owner who has many jobs, or whose lock is taken, is swept beside the others.</summary>
    internal void Run(Sweep sweep)
    {
        Action work = sweep switch
        {
            Sweep.Renewal => renewals.RenewDue,
            Sweep.Credentials => upkeep.Sweep,
            _ => SweepJobs,
        };
        if (Volatile.Read(ref isSweeping[(int)sweep]) || (state.Jobs.Count <= JobTable.Slice && state.TryUnderLock(work)))
        {
            return;
        }

        isSweeping[(int)sweep] = true;
        state.Broker.Background.Run(
            () =>
            {
                using var _ = state.Lock();
                work();
                return Task.FromResult(isSweeping[(int)sweep] = false);
            },
            _ => isSweeping[(int)sweep] = false);
    }

    private void SweepJobs()
    {
        holds.ReviewRunning();
        abandonment.EndAbandoned();
    }

    private void ApplySettings()
    {
        foreach (var credential in state.Credentials.Values)
        {
            var settings = state.Broker.Provider(credential.Key.Provider).Ok(out var provider, out _)
                ? provider.Policy.Fingerprint
                : null;
            if (credential.Record.RefusedNeeds.Any(refused => refused.Settings != settings))
            {
                state.Save(credential, credential.Record with { RefusedNeeds = [] });
            }

            credential.Backoff = default;
        }

        // A signing key or its policy may have changed, and a new token of the daemon's own costs nothing.
        state.Tokens.Reset(slot => slot.Token is { } token && state.Grants.Entitlement(slot.Key.Need.Credential) is { } login
            && (login.Policy.SignsItself || TokenCheck.IsTooBroad(token, slot.Key.Need, login)));
        holds.ReviewAll();
    }
}
