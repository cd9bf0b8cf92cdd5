namespace TokenManager.Core;

/// <summary>Says how one owner's credentials and jobs stand. It gives no token.</summary>
public sealed class Reporter
{
    private const int MaxGroups = 10;
    private const int MaxNamed = 5;

    private readonly OwnerState account;

    internal Reporter(OwnerState account) => this.account = account;

    public IReadOnlyList<CredentialView> Credentials()
    {
        using var _ = account.Lock();
        var renewals = account.Tokens.All.Where(slot => slot.Users.Count > 0)
            .ToLookup(slot => slot.Key.Need.Credential, slot => slot.FetchAt);
        return [.. account.Credentials.Values.Select(credential => View(account, credential, renewals[credential.Key]))];
    }

    public Result<JobView> Job(JobId id, Caller? caller = null)
    {
        using var _ = account.Lock();
        return account.Jobs.Find(id) is not { } job ? Refusals.NoJob(id)
            : caller?.Sees(account.Owner, job.Record.Scheduler) == false ? Refusals.OthersJob(job.Record)
            : View(account, job);
    }

    /// <summary>Completes when what has been reported so far is durable, or cannot be made so just now.</summary>
    public Task SettledAsync() => account.SavedAsync();

    /// <summary>The jobs in order that match the filter. They are read as they are asked for, a slice at a time.</summary>
    public IEnumerable<JobView> Jobs(JobFilter filter, JobId? after = null) => Scan(filter, after, job => View(account, job));

    /// <returns>Null if the owner has nothing at the provider, or at any.</returns>
    public OwnerSummary? Summary(JobFilter filter)
    {
        var inPhase = new int[Enum.GetValues<Phase>().Length];
        var (held, atRisk) = (new List<(JobRecord, Refusal)>(), new List<(JobRecord, Refusal)>());
        foreach (var (job, problem) in Scan(filter, null, job => (job.Record, job.Record.Hold?.Cause ?? Problem(job))))
        {
            inPhase[(int)job.Phase] += job.Hold is null ? 1 : 0;
            if (problem is not null)
            {
                (job.Hold is null ? atRisk : held).Add((job, problem));
            }
        }

        bool hasLogin;
        using (account.Lock())
        {
            hasLogin = account.Credentials.Keys.Any(key => (filter.Provider ?? key.Provider) == key.Provider);
        }

        return inPhase.Sum() + held.Count == 0 && !hasLogin
            ? null
            : new OwnerSummary(
                account.Owner,
                Enum.GetValues<Phase>().ToDictionary(phase => phase, phase => inPhase[(int)phase]),
                held.Count,
                Group(held),
                Group(atRisk));
    }

    /// <summary>Call under the account's lock.</summary>
    internal static JobView View(OwnerState account, Job job)
    {
        var slots = job.Running?.Slots ?? [];
        return new JobView(
            job.Record,
            slots.Min(slot => slot.Token?.ExpiresAt),
            slots.Length > 0 ? account.Clock.At(Spans.Max(account.Clock.Uptime, slots.Min(slot => slot.FetchAt))) : null,
            Problem(job))
        {
            Warning = Array.Find(slots, slot => slot.Token?.Outlives(slot.Key.Need) == true) is { Key.Need: var need } overlong
                ? $"{need.Credential.Provider} does not honour a maximum token life: asked for {Text.Span(need.MaxLife!.Value)}, "
                    + $"it gave {Text.Span(overlong.Token!.Life)}"
                : Array.Find(slots, slot => slot.Token is { ScopesUnconfirmed: true }) is { Key.Need.Credential: var key }
                    ? $"the scopes of its token from {key} are unconfirmed: the issuer does not say what the token allows"
                    : null,
        };
    }

    /// <summary>Call under the account's lock.</summary>
    internal static CredentialView View(OwnerState account, Credential credential, IEnumerable<TimeSpan>? renewals = null)
    {
        var (record, clock) = (credential.Record, account.Clock);
        var policy = account.Broker.Provider(record.Key.Provider).Ok(out var provider, out _) ? provider.Policy : null;
        var unusable = account.Grants.Unusable(record.Key);
        var probe = policy is null ? null : CredentialMaintenance.NextProbe(account, credential, policy);
        var next = unusable is null ? (renewals ?? []).Cast<TimeSpan?>().Append(probe).Min() : probe;
        return new CredentialView(
            record.Owner,
            record.Key,
            Lapsed: unusable is { Reason: Reason.LoginLapsed } || record.Lapse is not null,
            record.Grant.Scopes,
            [.. record.Grant.Audiences.Union(record.Grant.DefaultAudiences)],
            record.Identity,
            record.Flow,
            record.LoggedInAt,
            record.RefreshedAt,
            record.ExpiresAt,
            next is { } uptime ? clock.At(Spans.Max(uptime, clock.Uptime)) : null,
            account.Jobs.CountNeeding(record.Key),
            unusable ?? credential.LastTransientFailure ?? (record.RefusedNeeds is [var first, ..] ? first.Refusal : null),
            policy is null ? null : credential.ExpiryWarning(policy, clock.Now))
        {
            Request = record.Request,
            ProbeWarning = credential.ProbeWarning,
        };
    }

    private static Refusal? Problem(Job job) =>
        job.Running is null ? null : job.Blocker ?? Array.Find(job.Running.Slots, slot => slot.Failure is not null)?.Failure;

    private static List<JobGroup> Group(List<(JobRecord Job, Refusal Cause)> jobs) => [.. Causes.Group(jobs, pair => pair.Cause)
        .OrderByDescending(group => group.Items.Count)
        .Take(MaxGroups)
        .Select(group => new JobGroup(
            group.Cause,
            group.Items.Count,
            [.. group.Items.Take(MaxNamed).Select(pair => pair.Job.Id)],
            group.Items.Min(pair => pair.Job.Hold?.Since)))];

    private IEnumerable<T> Scan<T>(JobFilter filter, JobId? after, Func<Job, T> read)
    {
        const int slice = JobTable.Slice / 4;
        var found = new List<T>();
        for (var seen = slice; seen == slice; found.Clear())
        {
            seen = 0;
            using (account.Lock())
            {
                foreach (var job in account.Jobs.After(after).Take(slice))
                {
                    (after, seen) = (job.Id, seen + 1);
                    if (filter.Matches(job))
                    {
                        found.Add(read(job));
                    }
                }
            }

            foreach (var item in found)
            {
                yield return item;
            }
        }
    }
}
