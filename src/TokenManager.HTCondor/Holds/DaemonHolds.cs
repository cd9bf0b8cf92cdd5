using System.Collections.Concurrent;

namespace TokenManager.HTCondor;

/// <summary>
/// The daemon's verdicts on the queue's jobs. A stream brings them, and the reconciler takes them in when it is ready.
/// </summary>
internal sealed class DaemonHolds(TokenManagerClient daemon, TimeProvider time)
{
    private readonly ConcurrentQueue<WatchHoldsResponse> arrived = new();

    // With the owner, since any account may give a job of its own such an id.
    private readonly Dictionary<(string Owner, JobKey Job), Refusal> causes = [];
    private volatile bool wasInterrupted;

    public Refusal? CauseFor(QueuedJob job) => causes.GetValueOrDefault((job.Owner, job.Key));

    public async Task WatchAsync(CancellationToken cancellation)
    {
        await foreach (var change in daemon.WatchHoldsAsync(new() { AllOwners = true }, _ => wasInterrupted = true, cancellation))
        {
            arrived.Enqueue(change);
        }
    }

    /// <summary>True once after each time that the daemon has gone away.</summary>
    public bool TakeInterruption() => Interlocked.Exchange(ref wasInterrupted, false);

    /// <returns>The jobs whose verdict may have changed.</returns>
    public List<(string Owner, JobKey Job)> TakeChanges()
    {
        var changed = new List<(string, JobKey)>();
        while (arrived.TryDequeue(out var change))
        {
            if (change.Kind == HoldEventKind.SnapshotBegin)
            {
                changed.AddRange(causes.Keys);
                causes.Clear();
            }

            foreach (var job in change.JobIds.Select(JobKey.FromDaemonId).OfType<JobKey>())
            {
                changed.Add((change.Owner, job));
                causes.Remove((change.Owner, job));
                if (change.Kind == HoldEventKind.Hold)
                {
                    causes[(change.Owner, job)] = change.Hold.Cause;
                }
            }
        }

        return changed;
    }

    /// <summary>
    /// Asks afresh, for the stream may be in mid-snapshot, or not have told of a job that was just added as held.
    /// </summary>
    public async Task<HashSet<string>> HeldIdsAsync(string owner, CancellationToken cancellation)
    {
        var held = await daemon.ListAllAsync(new() { Owner = owner, State = JobState.Held }, time, cancellation);
        return [.. held.Select(job => job.JobId)];
    }
}
