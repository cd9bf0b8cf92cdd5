namespace TokenManager.Kit.Reconciling;

/// <summary>The jobs that use tokens, and the work that is pending for each. Only the reconciler's loop may touch it.</summary>
public sealed class JobTable<TJob>
    where TJob : TrackedJob
{
    private readonly Dictionary<string, TJob> jobs = [];
    private readonly HashSet<TJob> rereadLater = [];
    private readonly HashSet<TJob> decideLater = [];

    public IReadOnlyCollection<TJob> All => jobs.Values;

    /// <summary>Jobs to read from the queue again, because what we have of them may be out of date.</summary>
    public HashSet<TJob> Stale { get; } = [];

    /// <summary>Jobs about which the daemon or the queue may have to be told something.</summary>
    public HashSet<TJob> Changed { get; } = [];

    /// <summary>Jobs that have left the queue, and are still to be ended in the daemon.</summary>
    internal HashSet<(string Owner, string Id)> Gone { get; } = [];

    public TJob? Find(string id) => jobs.GetValueOrDefault(id);

    public TJob Add(TJob job) => jobs[job.Id] = job;

    /// <summary>Call when the job has just been read from the queue.</summary>
    public void MarkRead(TJob job)
    {
        Stale.Remove(job);
        Changed.Add(job);
        Gone.Remove((job.Owner!, job.Id));
    }

    /// <summary>Call when the job has left the queue.</summary>
    public void Remove(TJob job)
    {
        jobs.Remove(job.Id);
        Array.ForEach([Stale, Changed, rereadLater, decideLater], set => set.Remove(job));
        if (job.Owner is { } owner)
        {
            Gone.Add((owner, job.Id));
        }
    }

    /// <summary>Marks the jobs as stale in a second.</summary>
    public void RereadLater(params IEnumerable<TJob> some) => rereadLater.UnionWith(some);

    /// <summary>Marks the jobs as changed in a second.</summary>
    internal void DecideLater(IEnumerable<TJob> some) => decideLater.UnionWith(some);

    // The owner must match, because any account may give a job of its own the same id.
    internal TJob? Find(string owner, string id) => Find(id) is { } job && job.Owner == owner ? job : null;

    internal void NextSecond()
    {
        Stale.UnionWith(rereadLater);
        Changed.UnionWith(decideLater);
        rereadLater.Clear();
        decideLater.Clear();
    }
}
