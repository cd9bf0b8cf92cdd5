using Microsoft.Extensions.Logging;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Jobs;

/// <summary>
/// HTCondor's side of the reconciling loop. Events say which jobs to read from the queue. Whenever events may have been missed,
/// as at a start, the whole queue is read.
/// </summary>
internal sealed class ScheddAdapter(IJobQueue queue, TokenFileRegistry registry, TimeProvider time, ILogger log)
    : ISchedulerAdapter<CondorJob>, IDisposable
{
    // How long after its event a change may take to show in the queue.
    private static readonly TimeSpan QueueLag = TimeSpan.FromSeconds(5);

    private readonly EventLog eventLog = new(registry.Pool.EventLog);
    private readonly IntervalTimer readAll = new(TimeSpan.FromMinutes(1), time);

    // A shadow that is killed logs no event, but its run's ticket must still be revoked.
    private readonly IntervalTimer readRuns = new(TimeSpan.FromSeconds(30), time);

    // Strict jobs whose shadow has reconnected. Their stage-out will not show in the event log.
    private readonly HashSet<CondorJob> reconnected = [];
    private bool logHasGap = true;

    // After a gap in the log, running jobs are read a second time, once the queue has caught up with the lost events.
    private bool mustReadTwice;

    public JobTable<CondorJob> Jobs { get; } = new();

    public int BatchSize => JobQueue.BatchSize;

    public string GeneralReason => HoldReason.OneOfMany;

    /// <param name="reason">Null if the job should not be held.</param>
    /// <param name="holdRunning">Whether a running job of compatible mode is held too.</param>
    public static HoldAction DecideHold(QueuedJob job, string? reason, bool holdRunning) => (job.OwnHold, reason) switch
    {
        (null, null) => HoldAction.None,
        (_, null) => HoldAction.Release,
        (null, _) when job.Status == JobStatus.Held => HoldAction.None,
        (null, _) => job.Status == JobStatus.Idle || job.IsStrict || holdRunning ? HoldAction.Hold : HoldAction.None,
        _ => job.OwnHold == reason || job.OwnHold == HoldReason.OneOfMany ? HoldAction.None : HoldAction.Reword,
    };

    public (HoldAction Action, string? Reason) DecideHold(CondorJob job, Refusal? cause)
    {
        var ad = job.Ad!;
        cause ??= ad.IsStrict ? job.Fault
            : ad.IsRunning ? null
            : job.Files.Select(file => file.Problem).FirstOrDefault(problem => problem is not null);
        var reason = cause is null ? null : HoldReason.For(cause);

        // The bridge takes over a hold that a shadow made, unless none of the job's tokens comes from the daemon.
        var isTakenOver = ad.IsHeldByShadow && (ad.IsStrict || reason is not null || job.Registered is not null);
        return (DecideHold(isTakenOver ? ad with { OwnHold = "" } : ad, reason, registry.Pool.HoldRunning), reason);
    }

    public Task ApplyAsync(HoldAction action, CondorJob[] jobs, string reason, CancellationToken cancellation)
    {
        var keys = jobs.Select(job => job.Key);
        return action switch
        {
            HoldAction.Hold => queue.HoldAsync(keys, reason, jobs[0].IsStrict || registry.Pool.HoldRunning, cancellation),
            HoldAction.Reword => queue.RewordAsync(keys, reason, cancellation),
            _ => queue.ReleaseAsync(keys, cancellation),
        };
    }

    public bool IsQueueId(string id) => JobKey.FromDaemonId(id) is not null;

    public async Task<bool> ObserveAsync(bool isNewSecond, CancellationToken cancellation)
    {
        if (registry.TakeChanges() is { Count: > 0 } files)
        {
            Jobs.Changed.UnionWith(Jobs.All.Where(job => job.Files.Any(files.Contains)));
        }

        // If anything below throws, the next round treats that as a gap in the log.
        (var hasGap, logHasGap) = (logHasGap, true);

        // Read the log before the queue, so that no ad is older than the events with which it is judged.
        var events = new List<JobEvent>();
        hasGap |= !eventLog.Read(events);
        events.ForEach(Note);
        var readsAll = hasGap || readAll.TakeDue() || Jobs.Stale.Count > 10 * BatchSize;
        await (readsAll ? ReadAllAsync(hasGap, cancellation) : ReadStaleAsync(isNewSecond, cancellation));
        logHasGap = false;
        return readsAll;
    }

    public void Dispose() => eventLog.Dispose();

    private async Task ReadAllAsync(bool hasGap, CancellationToken cancellation)
    {
        var began = time.GetTimestamp();
        Update(Jobs.All, await queue.AllAsync(cancellation), hasGap);

        // A busy schedd logs no event for many of the jobs that it removes. So read again after 30 times as long as this took.
        readAll.DueIn(TimeSpan.FromMinutes(Math.Clamp(30 * time.GetElapsedTime(began).TotalMinutes, 1, 10)));
        registry.KnowsQueue = true;
        if (hasGap)
        {
            log.Reconciled(Jobs.All.Count);
            mustReadTwice = true;
            readRuns.DueIn(QueueLag);
        }
    }

    private async Task ReadStaleAsync(bool isNewSecond, CancellationToken cancellation)
    {
        var followsGap = false;
        if (readRuns.TakeDue())
        {
            Jobs.Stale.UnionWith(Jobs.All.Where(job => job.Ad is { IsStrict: true, IsRunning: true }));
            (followsGap, mustReadTwice) = (mustReadTwice, false);
        }

        foreach (var batch in Jobs.Stale.Chunk(BatchSize).ToList())
        {
            Update(batch, await queue.FindAsync(batch.Select(job => job.Key), cancellation), followsGap);
        }

        if (isNewSecond && reconnected.Count > 0)
        {
            Update([], await queue.ReconnectedInStageOutAsync(cancellation), hasGap: false);
        }
    }

    private void Note(JobEvent happened)
    {
        if ((happened.IsSubmission ? Track(happened.Job) : Jobs.Find(happened.Job.DaemonId)) is not { } job
            || (happened.EndsUpload && job.Ad is not { TakesCheckpoints: true }))
        {
            return;
        }

        var begun = happened.EndsUpload ? Phase.Execute : happened.Phase;
        job.Latest = begun is { } phase ? new PhaseObservation(phase, happened.Time) : job.Latest;
        Jobs.Changed.Add(job);

        // For a later phase of a run that the daemon knows already, the event says all, and the queue need not be asked.
        if (begun is not (Phase.Execute or Phase.StageOut) || job.Reported.Phase == Phase.Queued)
        {
            Jobs.Stale.Add(job);
        }
    }

    /// <summary>Takes in the queue's answer. A job that was asked about and not found has left the queue.</summary>
    private void Update(IEnumerable<CondorJob> asked, List<QueuedJob> found, bool hasGap)
    {
        var missing = asked.ExceptBy(found.Select(ad => ad.Key), job => job.Key).ToList();
        found.ForEach(ad => Update(ad, hasGap));
        missing.ForEach(Remove);
    }

    private void Update(QueuedJob ad, bool hasGap)
    {
        var job = Track(ad.Key);
        if (job.Owner is { } owner && owner != ad.Owner)
        {
            // A queue that was wiped gives its ids out again.
            Remove(job);
            job = Track(ad.Key);
        }

        if (job.Ad?.Services != ad.Services && !ad.IsStrict)
        {
            var before = job.Files;
            job.Files = registry.TakeAll(ad.Owner, ad.Services);
            registry.Return(before);
        }

        (job.Ad, job.Latest) = (ad, PhaseResolver.WithQueue(ad, job.Latest, hasGap));
        Jobs.MarkRead(job);
        _ = ad is { IsStrict: true, HasReconnected: true } ? reconnected.Add(job) : reconnected.Remove(job);
        if (PhaseResolver.QueueLags(ad, job.Latest))
        {
            Jobs.RereadLater(job);
        }
    }

    private CondorJob Track(JobKey key) => Jobs.Find(key.DaemonId) ?? Jobs.Add(new CondorJob(key));

    private void Remove(CondorJob job)
    {
        Jobs.Remove(job);
        reconnected.Remove(job);
        registry.Return(job.Files);
    }
}
