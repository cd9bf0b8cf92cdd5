namespace TokenManager.Core;

/// <summary>The jobs that share a declaration, and so are blocked and unblocked together.</summary>
internal sealed class Cohort(Declaration declaration)
{
    public Declaration Declaration => declaration;

    public HashSet<Job> Jobs { get; } = [];

    /// <summary>What kept the declaration from being met when it was last reviewed.</summary>
    public Refusal? Blocker { get; set; }
}

/// <summary>One owner's jobs: by id, in order, by declaration and by the credentials that they need.</summary>
internal sealed class JobTable
{
    private static readonly JobId Last = JobId.Parse(new string('z', 128)).Value;

    private readonly Dictionary<JobId, Job> byId = [];
    private readonly SortedSet<JobId> order = new(JobId.Order);
    private readonly Dictionary<string, Cohort> cohorts = [];
    private readonly Dictionary<CredentialKey, Demand> demands = [];

    public int Count => byId.Count;

    /// <summary>The characters in all distinct declarations.</summary>
    public long DeclaredSize { get; private set; }

    /// <summary>Changes whenever a declaration comes or goes.</summary>
    public long Version { get; private set; }

    public IEnumerable<Job> All => byId.Values;

    public IEnumerable<Cohort> Cohorts => cohorts.Values;

    public Job? Find(JobId id) => byId.GetValueOrDefault(id);

    public Cohort? CohortOf(Declaration declaration) => cohorts.GetValueOrDefault(declaration.Digest);

    public IEnumerable<Job> After(JobId? id) =>
        (id is { } start ? order.GetViewBetween(start, Last).SkipWhile(other => other == start) : order)
            .Select(next => byId[next]);

    public int CountNeeding(CredentialKey key) => demands.GetValueOrDefault(key)?.Jobs ?? 0;

    public IEnumerable<Cohort> CohortsNeeding(CredentialKey key) => demands.GetValueOrDefault(key)?.Cohorts ?? [];

    public IEnumerable<DeclaredNeed> NeedsOf(CredentialKey key) =>
        CohortsNeeding(key).SelectMany(cohort => cohort.Declaration.Needs).Where(declared => declared.Need.Credential == key);

    public Job Add(JobRecord record)
    {
        if (CohortOf(record.Declaration) is not { } cohort)
        {
            cohorts[record.Declaration.Digest] = cohort = new Cohort(record.Declaration);
            DeclaredSize += cohort.Declaration.Size;
            Version++;
        }

        var job = new Job(cohort.Declaration == record.Declaration ? record : record with { Declaration = cohort.Declaration });
        byId.Add(job.Id, job);
        order.Add(job.Id);
        cohort.Jobs.Add(job);
        foreach (var key in cohort.Declaration.Credentials)
        {
            var demand = demands.GetValueOrDefault(key) ?? (demands[key] = new Demand());
            demand.Jobs++;
            demand.Cohorts.Add(cohort);
        }

        return job;
    }

    public void Remove(Job job)
    {
        var cohort = cohorts[job.Record.Declaration.Digest];
        byId.Remove(job.Id);
        order.Remove(job.Id);
        cohort.Jobs.Remove(job);
        if (cohort.Jobs.Count == 0)
        {
            cohorts.Remove(cohort.Declaration.Digest);
            DeclaredSize -= cohort.Declaration.Size;
            Version++;
        }

        foreach (var key in cohort.Declaration.Credentials)
        {
            if (--demands[key].Jobs == 0)
            {
                demands.Remove(key);
            }
            else if (cohort.Jobs.Count == 0)
            {
                demands[key].Cohorts.Remove(cohort);
            }
        }
    }

    private sealed class Demand
    {
        public int Jobs { get; set; }

        public HashSet<Cohort> Cohorts { get; } = [];
    }
}
