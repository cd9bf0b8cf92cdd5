namespace TokenManager.HTCondor;

/// <summary>The jobs that use tokens, and what is left to do about each. Only the reconciler's loop touches it.</summary>
internal sealed class JobTable(TokenFileRegistry registry)
{
    private readonly Dictionary<JobKey, TrackedJob> jobs = [];
    private readonly HashSet<TrackedJob> rereadLater = [];
    private readonly HashSet<TrackedJob> decideLater = [];

    public IReadOnlyCollection<TrackedJob> All => jobs.Values;

    /// <summary>Jobs whose ad may be older than their events.</summary>
    public HashSet<TrackedJob> Stale { get; } = [];

    /// <summary>Jobs about which the daemon or the queue may have to be told something.</summary>
    public HashSet<TrackedJob> Changed { get; } = [];

    /// <summary>Strict jobs whose stage-out will not show in the event log.</summary>
    public HashSet<TrackedJob> Reconnected { get; } = [];

    /// <summary>Jobs to end in the daemon.</summary>
    public HashSet<(string Owner, JobKey Job)> Gone { get; } = [];

    public TrackedJob? Find(string owner, JobKey key) =>
        jobs.GetValueOrDefault(key) is { } job && job.Ad?.Owner == owner ? job : null;

    public void Note(JobEvent happened)
    {
        if ((happened.IsSubmission ? Track(happened.Job) : jobs.GetValueOrDefault(happened.Job)) is not { } job)
        {
            return;
        }

        var begun = happened.EndsUpload && job.Ad is { TakesCheckpoints: true } ? Phase.Execute : happened.Phase;
        if (begun is null && happened.EndsUpload)
        {
            return;
        }

        job.Latest = begun is { } phase ? new PhaseObservation(phase, happened.Time) : job.Latest;
        Changed.Add(job);

        // Within a run that is known already, the queue has nothing to add.
        if (begun is not (Phase.Execute or Phase.StageOut) || job.Reported.Phase == Phase.Queued)
        {
            Stale.Add(job);
        }
    }

    /// <summary>Takes in the queue's answer. A job that was asked about and is not in it has left the queue.</summary>
    public void Update(IEnumerable<TrackedJob> asked, List<QueuedJob> found, bool logHasGap)
    {
        var missing = asked.ToHashSet();
        foreach (var ad in found)
        {
            var job = Track(ad.Key);
            missing.Remove(job);
            Update(job, ad, logHasGap);
        }

        foreach (var job in missing)
        {
            Forget(job);
        }
    }

    /// <summary>In a second, read these jobs' ads again.</summary>
    public void RereadLater(IEnumerable<TrackedJob> some) => rereadLater.UnionWith(some);

    /// <summary>In a second, decide about these jobs again.</summary>
    public void DecideLater(IEnumerable<TrackedJob> some) => decideLater.UnionWith(some);

    public void NextSecond()
    {
        Stale.UnionWith(rereadLater);
        Changed.UnionWith(decideLater);
        rereadLater.Clear();
        decideLater.Clear();
    }

    private TrackedJob Track(JobKey key) => jobs.TryGetValue(key, out var job) ? job : jobs[key] = new TrackedJob(key);

    private void Update(TrackedJob job, QueuedJob ad, bool logHasGap)
    {
        if (job.Ad is { } old && old.Owner != ad.Owner)
        {
            // A queue that was wiped gives its ids out again.
            Forget(job);
            job = Track(ad.Key);
        }

        if (job.Ad?.Services != ad.Services && !ad.IsStrict)
        {
            var before = job.Files;
            job.Files = registry.TakeAll(ad.Owner, ad.Services);
            registry.Return(before);
        }

        job.Ad = ad;
        job.Latest = PhaseResolver.WithQueue(ad, job.Latest, logHasGap);
        Stale.Remove(job);
        Changed.Add(job);
        Gone.Remove((ad.Owner, ad.Key));
        _ = ad is { IsStrict: true, HasReconnected: true } ? Reconnected.Add(job) : Reconnected.Remove(job);
        if (PhaseResolver.QueueLags(ad, job.Latest))
        {
            rereadLater.Add(job);
        }
    }

    private void Forget(TrackedJob job)
    {
        jobs.Remove(job.Key);
        registry.Return(job.Files);
        foreach (var set in (HashSet<TrackedJob>[])[Stale, Changed, Reconnected, rereadLater, decideLater])
        {
            set.Remove(job);
        }

        if (job.Ad is { } ad)
        {
            Gone.Add((ad.Owner, ad.Key));
        }
    }
}
