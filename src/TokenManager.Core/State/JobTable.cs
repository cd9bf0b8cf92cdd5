using TokenManager.Core.Grants;
using TokenManager.SciTokens;

namespace TokenManager.Core.State;

/// <summary>The jobs that share a declaration, and so are blocked and unblocked together.</summary>
internal sealed class DeclarationGroup(Declaration declaration)
{
    public Declaration Declaration => declaration;

    public HashSet<Job> Jobs { get; } = [];
}

/// <summary>One owner's jobs: by id, in order, by declaration and by the credentials that they need.</summary>
internal sealed class JobTable
{
    /// <summary>How many jobs are looked at under one hold of the lock.</summary>
    public const int Slice = 1000;

    private static readonly JobId Last = JobId.Parse(new string('z', 128)).Value;

    private readonly Dictionary<JobId, Job> byId = [];
    private readonly SortedSet<JobId> order = new(JobId.Order);
    private readonly Dictionary<string, DeclarationGroup> groups = [];
    private readonly Dictionary<CredentialKey, Demand> demands = [];

    public int Count => byId.Count;

    /// <summary>The characters in all distinct declarations.</summary>
    public long DeclaredSize { get; private set; }

    public Job? Find(JobId id) => byId.GetValueOrDefault(id);

    public DeclarationGroup? GroupOf(Declaration declaration) => groups.GetValueOrDefault(declaration.Digest);

    public IEnumerable<Job> After(JobId? id) =>
        (id is { } start ? order.GetViewBetween(start, Last).SkipWhile(other => other == start) : order)
            .Select(next => byId[next]);

    public int CountNeeding(CredentialKey key) => demands.GetValueOrDefault(key)?.Jobs ?? 0;

    public IEnumerable<DeclarationGroup> GroupsNeeding(CredentialKey key) => demands.GetValueOrDefault(key)?.Groups ?? [];

    public IEnumerable<DeclaredNeed> NeedsOf(CredentialKey key) =>
        GroupsNeeding(key).SelectMany(group => group.Declaration.Needs).Where(declared => declared.Need.Credential == key);

    /// <summary>Whether any job has the need, for any life, and whether any has it for stage-out.</summary>
    public (bool IsNeeded, bool InStageOut) UseOf(Need need) => demands.GetValueOrDefault(need.Credential) is { } demand
        && demand.Needs.ContainsKey((need, true)) is var inStageOut
        ? (inStageOut || demand.Needs.ContainsKey((need, false)), inStageOut)
        : default;

    /// <summary>As <see cref="Probes.StageOutReaders"/>, for all jobs.</summary>
    public IReadOnlyCollection<Scope> StageOutReaders(CredentialKey key) =>
        demands.GetValueOrDefault(key)?.StageOutReaders.Keys ?? (IReadOnlyCollection<Scope>)[];

    public Job Add(JobRecord record)
    {
        if (GroupOf(record.Declaration) is not { } group)
        {
            groups[record.Declaration.Digest] = group = new DeclarationGroup(record.Declaration);
            DeclaredSize += group.Declaration.Size;
        }

        var job = new Job(group.Declaration == record.Declaration ? record : record with { Declaration = group.Declaration });
        byId.Add(job.Id, job);
        order.Add(job.Id);
        group.Jobs.Add(job);
        foreach (var key in group.Declaration.Credentials)
        {
            var demand = demands.GetValueOrDefault(key) ?? (demands[key] = new Demand());
            demand.Jobs++;
            if (demand.Groups.Add(group))
            {
                demand.Count(group.Declaration, key, +1);
            }
        }

        return job;
    }

    public void Remove(Job job)
    {
        var group = groups[job.Record.Declaration.Digest];
        byId.Remove(job.Id);
        order.Remove(job.Id);
        group.Jobs.Remove(job);
        if (group.Jobs.Count == 0)
        {
            groups.Remove(group.Declaration.Digest);
            DeclaredSize -= group.Declaration.Size;
        }

        foreach (var key in group.Declaration.Credentials)
        {
            if (--demands[key].Jobs == 0)
            {
                demands.Remove(key);
            }
            else if (group.Jobs.Count == 0)
            {
                demands[key].Groups.Remove(group);
                demands[key].Count(group.Declaration, key, -1);
            }
        }
    }

    private sealed class Demand
    {
        public int Jobs { get; set; }

        public HashSet<DeclarationGroup> Groups { get; } = [];

        public Dictionary<(Need Need, bool InStageOut), int> Needs { get; } = [];

        public Dictionary<Scope, int> StageOutReaders { get; } = [];

        public void Count(Declaration declaration, CredentialKey key, int change)
        {
            var own = declaration.Needs.Where(declared => declared.Need.Credential == key).ToList();
            own.ForEach(declared => Count(Needs, (declared.Need.ForAnyLife, declared.Phase == Phase.StageOut), change));
            foreach (var scope in Probes.StageOutReaders(own))
            {
                Count(StageOutReaders, scope, change);
            }
        }

        private static void Count<T>(Dictionary<T, int> counts, T item, int change)
            where T : notnull
        {
            if ((counts[item] = counts.GetValueOrDefault(item) + change) == 0)
            {
                counts.Remove(item);
            }
        }
    }
}
