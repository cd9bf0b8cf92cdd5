using TokenManager.Core.State;

namespace TokenManager.Core.Views;

/// <summary>Says how one owner's credentials and jobs stand. It gives no token.</summary>
public sealed class Reporter
{
    private const int MaxGroups = 10;
    private const int MaxNamed = 5;

    private readonly OwnerContext context;

    internal Reporter(OwnerContext context) => this.context = context;

    public IReadOnlyList<CredentialView> Credentials()
    {
        using var _ = context.Lock(out var state);
        var renewals = state.Tokens.All.Where(slot => slot.Users.Count > 0)
            .ToLookup(slot => slot.Key.Need.Credential, slot => slot.FetchAt);
        return [.. state.Credentials.Values.Select(credential => View(state, credential, renewals[credential.Key]))];
    }

    public Result<JobView> Job(JobId id, Caller? caller = null)
    {
        using var _ = context.Lock(out var state);
        return state.Jobs.Find(id) is not { } job ? Refusals.NoJob(id)
            : caller?.Sees(context.Owner, job.Record.Scheduler) == false ? Refusals.OthersJob(job.Record)
            : View(state, job);
    }

    /// <summary>Completes when what has been reported so far is durable, or cannot be made so just now.</summary>
    public Task SettledAsync() => context.SavedAsync();

    /// <summary>The jobs in order that match the filter. They are read as they are asked for, a slice at a time.</summary>
    public IEnumerable<JobView> Jobs(JobFilter filter, JobId? after = null) => Scan(filter, after, View);

    /// <returns>Null if the owner has nothing at the provider, or at any.</returns>
    public OwnerSummary? Summary(JobFilter filter)
    {
        var inPhase = new int[Enum.GetValues<Phase>().Length];
        var (held, atRisk) = (new List<(JobRecord, Refusal)>(), new List<(JobRecord, Refusal)>());
        foreach (var (job, problem) in Scan(filter, null, (_, job) => (job.Record, job.Record.Hold?.Cause ?? Problem(job))))
        {
            inPhase[(int)job.Phase] += job.Hold is null ? 1 : 0;
            if (problem is not null)
            {
                (job.Hold is null ? atRisk : held).Add((job, problem));
            }
        }

        bool hasLogin;
        using (context.Lock(out var state))
        {
            hasLogin = state.Credentials.Keys.Any(key => (filter.Provider ?? key.Provider) == key.Provider);
        }

        return inPhase.Sum() + held.Count == 0 && !hasLogin
            ? null
            : new OwnerSummary(
                context.Owner,
                Enum.GetValues<Phase>().ToDictionary(phase => phase, phase => inPhase[(int)phase]),
                held.Count,
                Group(held),
                Group(atRisk));
    }

    internal static JobView View(OwnerState state, Job job)
    {
        var slots = job.Running?.Slots ?? [];
        return new JobView(
            job.Record,
            slots.Min(slot => slot.Token?.ExpiresAt),
            slots.Length > 0 ? state.Clock.At(Spans.Max(state.Clock.Uptime, slots.Min(slot => slot.FetchAt))) : null,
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

    internal static CredentialView View(OwnerState state, Credential credential, IEnumerable<TimeSpan>? renewals = null)
    {
        var (record, clock) = (credential.Record, state.Clock);
        var policy = state.Broker.PolicyOf(record.Key.Provider);
        var unusable = state.Grants.Unusable(record.Key);
        var probe = policy is null ? null : MaintenanceSchedule.NextProbe(state, credential, policy);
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
            state.Jobs.CountNeeding(record.Key),
            unusable ?? credential.Health.LastFailure ?? (record.RefusedNeeds is [var first, ..] ? first.Refusal : null),
            policy is null ? null : credential.ExpiryWarning(policy, clock.Now))
        {
            Request = record.Request,
            ProbeWarning = credential.Health.ProbeWarning,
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

    private IEnumerable<T> Scan<T>(JobFilter filter, JobId? after, Func<OwnerState, Job, T> read)
    {
        const int slice = JobTable.Slice / 4;
        var found = new List<T>();
        for (var seen = slice; seen == slice; found.Clear())
        {
            seen = 0;
            using (context.Lock(out var state))
            {
                foreach (var job in state.Jobs.After(after).Take(slice))
                {
                    (after, seen) = (job.Id, seen + 1);
                    if (filter.Matches(job))
                    {
                        found.Add(read(state, job));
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
