using Microsoft.Extensions.Logging;
using TokenManager.Kit.Loops;

namespace TokenManager.Kit.Reconciling;

/// <summary>
/// Keeps the daemon and a scheduler's queue in step: jobs and phases go to the daemon, and holds go to the queue. It keeps
/// nothing on disk. After a restart it compares the whole queue with the daemon's jobs.
/// </summary>
public sealed class Reconciler<TJob>
    where TJob : TrackedJob
{
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private readonly ISchedulerAdapter<TJob> scheduler;
    private readonly TokenManagerClient daemon;
    private readonly TimeProvider time;
    private readonly ILogger log;
    private readonly DaemonHolds holds;
    private readonly JobSynchronizer<TJob> synchronizer;
    private readonly HoldApplier<TJob> applier;
    private readonly IntervalTimer retryFaults;
    private readonly IntervalTimer registerAgain;
    private bool knowsQueue;
    private bool mustCompare;

    public Reconciler(ISchedulerAdapter<TJob> scheduler, TokenManagerClient daemon, TimeProvider time, ILogger log)
    {
        (this.scheduler, this.daemon, this.time, this.log) = (scheduler, daemon, time, log);
        holds = new(daemon, scheduler.IsQueueId, time);
        synchronizer = new(Jobs, daemon, holds, time, log);
        applier = new(scheduler, holds, log);
        retryFaults = new(TimeSpan.FromMinutes(10), time);

        // The daemon ends a job that nobody has asked about for weeks.
        registerAgain = new(TimeSpan.FromDays(1), time);
    }

    private JobTable<TJob> Jobs => scheduler.Jobs;

    /// <returns>The loop and its watch on the daemon's holds. Each ends only by cancellation or a bug.</returns>
    public Task[] Start(CancellationToken cancellation) => [holds.WatchAsync(cancellation), LoopAsync(cancellation)];

    private async Task LoopAsync(CancellationToken cancellation)
    {
        var (queueFailures, daemonFailures) = (new FailureLogger("the queue", log), new FailureLogger("the daemon", log));
        var eachSecond = new IntervalTimer(Second, time);
        while (true)
        {
            var (began, isNewSecond) = (time.GetTimestamp(), eachSecond.TakeDue());
            if (isNewSecond)
            {
                Jobs.NextSecond();
            }

            var hasObserved = await queueFailures.TryAsync(
                async () => mustCompare |= await scheduler.ObserveAsync(isNewSecond, cancellation));
            var observing = time.GetElapsedTime(began);
            knowsQueue |= mustCompare;
            var hasSynchronized = knowsQueue
                && await daemonFailures.TryAsync(() => SynchronizeAsync(hasObserved && isNewSecond ? began : null, cancellation));

            // Pause for as long as the scheduler took to answer, so that a slow one is asked less often.
            var pause = !hasObserved || !hasSynchronized || observing > Second ? Second : observing;
            await Task.Delay(pause > ShortestPause ? pause : ShortestPause, time, cancellation);
        }
    }

    /// <param name="confirmAsOf">When the queue was observed, if the daemon is to be told that its phases are current.</param>
    private async Task SynchronizeAsync(long? confirmAsOf, CancellationToken cancellation)
    {
        MarkChangedJobs();
        if (mustCompare |= holds.TakeInterruption())
        {
            await synchronizer.CompareAsync(scheduler.IsQueueId, cancellation);
            mustCompare = false;
        }

        var changed = Jobs.Changed.Where(job => job.Owner is not null).ToList();
        await synchronizer.RegisterAsync(changed, cancellation);
        await synchronizer.MoveAsync(changed, cancellation);
        await synchronizer.EndGoneAsync(cancellation);

        // The daemon takes a confirmation to mean that its phases are at most two seconds old, so a slow round sends none.
        if (confirmAsOf is { } read && time.GetElapsedTime(read) < Second)
        {
            await daemon.Runs.ConfirmPhasesAsync(new(), null, time.Deadline(), cancellation);
        }

        Jobs.Changed.ExceptWith(await applier.ApplyAsync(changed.FindAll(job => !Jobs.Stale.Contains(job)), cancellation));
    }

    private void MarkChangedJobs()
    {
        foreach (var job in holds.TakeChanges().Select(change => Jobs.Find(change.Owner, change.Id)).OfType<TJob>())
        {
            // A hold ends the run in the daemon.
            job.Reported = holds.CauseFor(job) is null ? job.Reported : RunState.Queued;
            Jobs.Changed.Add(job);
        }

        foreach (var job in retryFaults.TakeDue() ? Jobs.All.Where(job => job.Fault is not null) : [])
        {
            job.Fault = null;
            Jobs.Changed.Add(job);
        }

        foreach (var job in registerAgain.TakeDue() ? Jobs.All : [])
        {
            job.Registered = null;
            Jobs.Changed.Add(job);
        }
    }
}
