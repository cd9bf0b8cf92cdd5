using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor;

/// <summary>
/// Keeps the daemon and the queue in step. Events say which jobs to look at; whenever some may have been missed, it looks at
/// all. It keeps nothing on disk, so its own restart is one more such time.
/// </summary>
internal sealed class Reconciler : IDisposable
{
    private static readonly TimeSpan Turn = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    // How long after its event a change may take to show in the queue.
    private static readonly TimeSpan QueueLag = TimeSpan.FromSeconds(5);

    private readonly TokenManagerClient daemon;
    private readonly TokenFileRegistry registry;
    private readonly DaemonHolds holds;
    private readonly TimeProvider time;
    private readonly ILogger log;
    private readonly EventLog eventLog;
    private readonly IJobQueue queue;
    private readonly JobTable table;
    private readonly JobSynchronizer synchronizer;
    private readonly HoldApplier applier;
    private readonly FailureLogger queueFailures;
    private readonly FailureLogger daemonFailures;

    private readonly IntervalTimer eachSecond;
    private readonly IntervalTimer lookAtRuns;
    private readonly IntervalTimer lookAtAll;
    private readonly IntervalTimer retryFaults;
    private readonly IntervalTimer registerAgain;
    private bool logHasGap = true;
    private bool mustLookTwice;
    private bool mustCompare;

    public Reconciler(IJobQueue queue, TokenFileRegistry registry, DaemonHolds holds, TimeProvider time, ILogger log)
    {
        (this.queue, daemon, this.registry, this.holds, this.time, this.log) = (
            queue, registry.Daemon, registry, holds, time, log);
        (eventLog, table) = (new EventLog(registry.Pool.EventLog), new JobTable(registry));
        synchronizer = new JobSynchronizer(table, daemon, holds, time, log);
        applier = new HoldApplier(table, queue, holds, registry.Pool.HoldRunning, log);
        (queueFailures, daemonFailures) = (new FailureLogger("the queue", log), new FailureLogger("the daemon", log));
        eachSecond = new IntervalTimer(Second, time);

        // A shadow that is killed logs nothing, and its ticket must still die.
        lookAtRuns = new IntervalTimer(TimeSpan.FromSeconds(30), time);
        lookAtAll = new IntervalTimer(TimeSpan.FromMinutes(1), time);
        retryFaults = new IntervalTimer(TimeSpan.FromMinutes(10), time);

        // The daemon ends a job that nobody has asked after for weeks.
        registerAgain = new IntervalTimer(TimeSpan.FromDays(1), time);
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var (began, isNewSecond) = (time.GetTimestamp(), eachSecond.TakeDue());
            var hasSeenAll = await queueFailures.TryAsync(() => ObserveAsync(isNewSecond, cancellation));
            logHasGap |= !hasSeenAll;
            var observing = time.GetElapsedTime(began);
            var hasTold = await daemonFailures.TryAsync(() => TellAsync(hasSeenAll && isNewSecond ? began : null, cancellation));

            // A schedd that is slow to answer is asked less often.
            var pause = !hasSeenAll || !hasTold || observing > Second ? Second : observing > Turn ? observing : Turn;
            await Task.Delay(pause, time, cancellation);
        }
    }

    public void Dispose() => eventLog.Dispose();

    // The log is read before the queue, so that no ad is older than the events that it is judged with.
    private async Task ObserveAsync(bool isNewSecond, CancellationToken cancellation)
    {
        var events = new List<JobEvent>();
        logHasGap |= !eventLog.Read(events);
        events.ForEach(table.Note);
        if (isNewSecond)
        {
            table.NextSecond();
        }

        if (logHasGap || lookAtAll.TakeDue() || table.Stale.Count > 10 * JobQueue.BatchSize)
        {
            await LookAtAllAsync(cancellation);
            return;
        }

        var isSecondLook = false;
        if (lookAtRuns.TakeDue())
        {
            table.Stale.UnionWith(table.All.Where(job => job.Ad is { IsStrict: true, IsRunning: true }));
            (isSecondLook, mustLookTwice) = (mustLookTwice, false);
        }

        foreach (var batch in table.Stale.Chunk(JobQueue.BatchSize).ToList())
        {
            table.Update(batch, await queue.FindAsync(batch.Select(job => job.Key), cancellation), isSecondLook);
        }

        if (isNewSecond && table.Reconnected.Count > 0)
        {
            table.Update([], await queue.ReconnectedInStageOutAsync(cancellation), logHasGap: false);
        }
    }

    private async Task LookAtAllAsync(CancellationToken cancellation)
    {
        var began = time.GetTimestamp();
        table.Update(table.All, await queue.AllAsync(cancellation), logHasGap);

        // A busy schedd logs no event for many of the jobs that it removes, so this is repeated as often as it is cheap.
        lookAtAll.DueIn(TimeSpan.FromMinutes(Math.Clamp(30 * time.GetElapsedTime(began).TotalMinutes, 1, 10)));
        registry.KnowsQueue = mustCompare = true;
        if (logHasGap)
        {
            log.Reconciled(table.All.Count);
            (logHasGap, mustLookTwice) = (false, true);
            lookAtRuns.DueIn(QueueLag);
        }
    }

    /// <param name="confirmAsOf">When the log was read, if the phases are to be vouched for.</param>
    private async Task TellAsync(long? confirmAsOf, CancellationToken cancellation)
    {
        if (!registry.KnowsQueue)
        {
            return;
        }

        TakeInChanges();
        if (mustCompare |= holds.TakeInterruption())
        {
            await synchronizer.CompareAsync(cancellation);
            mustCompare = false;
        }

        var changed = table.Changed.Where(job => job.Ad is not null).ToList();
        await synchronizer.RegisterAsync(changed, cancellation);
        await synchronizer.MoveAsync(changed, cancellation);
        await synchronizer.EndGoneAsync(cancellation);

        // The daemon takes this to cover all but the last two seconds, which a slow turn does not.
        if (confirmAsOf is { } read && time.GetElapsedTime(read) < Second)
        {
            await daemon.Runs.ConfirmPhasesAsync(new(), null, time.Deadline(), cancellation);
        }

        table.Changed.ExceptWith(await applier.ApplyAsync(changed.FindAll(job => !table.Stale.Contains(job)), cancellation));
    }

    private void TakeInChanges()
    {
        foreach (var job in holds.TakeChanges().Select(change => table.Find(change.Owner, change.Job)).OfType<TrackedJob>())
        {
            // A hold finishes the run.
            job.Reported = holds.CauseFor(job.Ad!) is null ? job.Reported : RunState.Queued;
            table.Changed.Add(job);
        }

        if (registry.TakeChanges() is { Count: > 0 } files)
        {
            table.Changed.UnionWith(table.All.Where(job => job.Files.Any(files.Contains)));
        }

        if (retryFaults.TakeDue())
        {
            foreach (var job in table.All.Where(job => job.Fault is not null))
            {
                job.Fault = null;
                table.Changed.Add(job);
            }
        }

        if (registerAgain.TakeDue())
        {
            foreach (var job in table.All)
            {
                job.Registered = null;
                table.Changed.Add(job);
            }
        }
    }
}
