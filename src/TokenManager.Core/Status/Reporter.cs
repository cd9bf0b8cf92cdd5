namespace TokenManager.Core;

/// <summary>Says how one owner's credentials and jobs stand. It gives no token.</summary>
public sealed class Reporter
{
    private const int MaxGroups = 10;
    private const int MaxNamed = 5;

    private readonly AccountState account;

    internal Reporter(AccountState account) => this.account = account;

    public IReadOnlyList<CredentialView> Credentials()
    {
        using var _ = account.Lock();
        var renewals = account.Tokens.All.Where(slot => slot.Users.Count > 0)
            .ToLookup(slot => slot.Key.Need.Credential, slot => slot.FetchAt);
        return [.. account.Credentials.Values.Select(credential => View(account, credential, renewals[credential.Key]))];
    }

    public Result<JobView> Job(JobId id)
    {
        using var _ = account.Lock();
        return account.Jobs.Find(id) is { } job ? View(account, job) : Refusals.NoJob(id);
    }

    /// <summary>Completes when what has been reported so far is durable, or cannot be made so just now.</summary>
    public Task SettledAsync() => account.SavedAsync();

    /// <summary>The next jobs in order that match the filters which are set.</summary>
    public IReadOnlyList<JobView> Jobs(JobId? after, int limit, Name? provider, JobState? state)
    {
        using var _ = account.Lock();
        return [.. account.Jobs.After(after)
            .Where(job => (state ?? job.State) == job.State && Needs(job.Record.Declaration, provider))
            .Take(limit)
            .Select(job => View(account, job))];
    }

    /// <returns>Null if the owner has nothing at the provider, or at any.</returns>
    public OwnerSummary? Summary(Name? provider)
    {
        using var _ = account.Lock();
        var inPhase = new int[Enum.GetValues<Phase>().Length];
        var (held, atRisk) = (new List<Job>(), new List<Job>());
        foreach (
            var job in account.Jobs.Cohorts.Where(cohort => Needs(cohort.Declaration, provider))
                .SelectMany(cohort => cohort.Jobs))
        {
            inPhase[(int)job.Record.Phase] += job.State == JobState.Held ? 0 : 1;
            (job.State == JobState.Held ? held : Problem(account, job) is not null ? atRisk : null)?.Add(job);
        }

        return inPhase.Sum() + held.Count == 0 && !account.Credentials.Keys.Any(key => (provider ?? key.Provider) == key.Provider)
            ? null
            : new OwnerSummary(
                account.Owner,
                Enum.GetValues<Phase>().ToDictionary(phase => phase, phase => inPhase[(int)phase]),
                held.Count,
                Group(held.Select(job => (job, job.Record.Hold!.Cause))),
                Group(atRisk.Select(job => (job, Problem(account, job)!))));
    }

    /// <summary>Call under the account's lock.</summary>
    internal static JobView View(AccountState account, Job job)
    {
        var slots = job.Running?.Slots ?? [];
        return new JobView(
            job.Record,
            slots.Min(slot => slot.Token?.ExpiresAt),
            slots.Length > 0 ? account.Clock.At(Spans.Max(account.Clock.Uptime, slots.Min(slot => slot.FetchAt))) : null,
            Problem(account, job))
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
    internal static CredentialView View(AccountState account, Credential credential, IEnumerable<TimeSpan>? renewals = null)
    {
        var (record, clock) = (credential.Record, account.Clock);
        var policy = account.Site.Provider(record.Key.Provider).Ok(out var provider, out _) ? provider.Policy : null;
        var unusable = account.Coverage.Unusable(record.Key);
        var probe = policy is null ? null : Upkeep.NextProbe(account, credential, policy);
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
            unusable ?? credential.Trouble ?? (record.RefusedNeeds is [var first, ..] ? first.Refusal : null),
            policy is null ? null : credential.ExpiryWarning(policy, clock.Now))
        {
            Request = record.Request,
            ProbeWarning = credential.ProbeWarning,
        };
    }

    private static bool Needs(Declaration declaration, Name? provider) =>
        provider is null || Array.Exists(declaration.Credentials, key => key.Provider == provider);

    private static Refusal? Problem(AccountState account, Job job) => job.Running is null
        ? null
        : account.Jobs.CohortOf(job.Record.Declaration)?.Blocker
            ?? Array.Find(job.Running.Slots, slot => slot.Failure is not null)?.Failure;

    private static List<JobGroup> Group(IEnumerable<(Job Job, Refusal Cause)> jobs) => [.. jobs
        .GroupBy(pair => pair.Cause, pair => pair.Job)
        .OrderByDescending(group => group.Count())
        .Take(MaxGroups)
        .Select(group => new JobGroup(
            group.Key,
            group.Count(),
            [.. group.Select(job => job.Id).Order(JobId.Order).Take(MaxNamed)],
            group.Min(job => job.Record.Hold?.Since)))];
}
