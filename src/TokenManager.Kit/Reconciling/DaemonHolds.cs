using System.Collections.Concurrent;

namespace TokenManager.Kit.Reconciling;

/// <summary>Which of the queue's jobs the daemon holds. A stream's events are buffered until the reconciler takes them.</summary>
internal sealed class DaemonHolds(TokenManagerClient daemon, Func<string, bool> isQueueId, TimeProvider time)
{
    private readonly ConcurrentQueue<WatchHoldsResponse> arrived = new();

    // The key includes the owner, because any account may give a job of its own the same id.
    private readonly Dictionary<(string Owner, string Id), Refusal> causes = [];
    private volatile bool wasInterrupted;

    public Refusal? CauseFor(TrackedJob job) => causes.GetValueOrDefault((job.Owner!, job.Id));

    public async Task WatchAsync(CancellationToken cancellation)
    {
        await foreach (var change in daemon.WatchHoldsAsync(new() { AllOwners = true }, _ => wasInterrupted = true, cancellation))
        {
            arrived.Enqueue(change);
        }
    }

    /// <summary>True if the connection to the daemon has broken since the last call.</summary>
    public bool TakeInterruption() => Interlocked.Exchange(ref wasInterrupted, false);

    /// <returns>The jobs that may have been held or released since the last call.</returns>
    public List<(string Owner, string Id)> TakeChanges()
    {
        var changed = new List<(string, string)>();
        while (arrived.TryDequeue(out var change))
        {
            if (change.Kind == HoldEventKind.SnapshotBegin)
            {
                changed.AddRange(causes.Keys);
                causes.Clear();
            }

            foreach (var job in change.JobIds.Where(isQueueId))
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

    /// <summary>Asks the daemon, as the stream may be in mid-snapshot, or not yet show a job that was added as held.</summary>
    public async Task<HashSet<string>> HeldIdsAsync(string owner, CancellationToken cancellation)
    {
        var held = await daemon.ListAllAsync(new() { Owner = owner, State = JobState.Held }, time, cancellation);
        return [.. held.Select(job => job.JobId)];
    }
}
