using Microsoft.Extensions.Logging;

namespace TokenManager.Core;

/// <summary>
/// Carries changes from memory to the store, in order. What gathers during one commit goes into the next, so many callers
/// share an fsync. A batch that fails is kept and tried again: a rotated refresh token outlasts a full disk.
/// </summary>
internal sealed class Journal : IDisposable
{
    private const int MaxBacklog = 100_000;
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);
    private static readonly Task<Refusal?> NothingToSave = Task.FromResult<Refusal?>(null);

    private readonly IStore store;
    private readonly ILogger log;
    private readonly Thread writer;

    // A monitor, not a Lock: the writer waits on it.
    private readonly object gate = new();
    private Batch open = new();
    private Batch? committing;
    private bool closed;
    private int droppedAudits;
    private volatile Refusal? problem;
    private Signal events;

    public Journal(IStore store, ILogger log)
    {
        (this.store, this.log) = (store, log);
        writer = new Thread(Run) { Name = "journal", IsBackground = true };
        writer.Start();
    }

    /// <summary>Set while the store cannot be written. Callers' changes are then refused before they are made.</summary>
    public Refusal? Problem => problem;

    /// <summary>Completes when more events have become durable.</summary>
    public Task NextEvents() => events.Next();

    /// <summary>The changes of one call become durable together.</summary>
    public void Write(params IEnumerable<Change> changes)
    {
        lock (gate)
        {
            // Tokens are still served while the store is away, and their audit records must not fill the memory.
            if (problem is not null && open.Changes.Count + (committing?.Changes.Count ?? 0) > MaxBacklog)
            {
                Interlocked.Add(ref droppedAudits, changes.Count(c => c is Change.AppendAudit));
                changes = changes.Where(c => c is not Change.AppendAudit);
            }

            open.Changes.AddRange(changes);
            if (problem is null)
            {
                Monitor.Pulse(gate);
            }
        }
    }

    /// <summary>
    /// Completes with null once all that has been written so far is durable, or with the reason why it is not yet.
    /// </summary>
    public Task<Refusal?> SavedAsync()
    {
        lock (gate)
        {
            return problem is not null ? Task.FromResult<Refusal?>(problem)
                : open.Changes.Count > 0 ? open.Saved.Task
                : committing?.Saved.Task ?? NothingToSave;
        }
    }

    /// <summary>Makes a last attempt to save what is left.</summary>
    public void Dispose()
    {
        lock (gate)
        {
            closed = true;
            Monitor.Pulse(gate);
        }

        writer.Join();
    }

    private void Run()
    {
        while (Take() is { } batch)
        {
            var failure = Commit(batch);
            lock (gate)
            {
                (problem, committing) = (failure, null);
                batch.Saved.SetResult(failure);
                if (failure is null)
                {
                    continue;
                }

                open.Saved.SetResult(failure);
                open = new Batch { Changes = [.. batch.Changes, .. open.Changes] };
                if (closed)
                {
                    log.ChangesLost(open.Changes.Count);
                    return;
                }

                Monitor.Wait(gate, RetryPause);
            }
        }
    }

    private Batch? Take()
    {
        lock (gate)
        {
            while (open.Changes.Count == 0 && !closed)
            {
                Monitor.Wait(gate);
            }

            (committing, open) = (open.Changes.Count > 0 ? open : null, new Batch());
            return committing;
        }
    }

    private Refusal? Commit(Batch batch)
    {
        try
        {
            store.CommitAsync(batch.Changes).GetAwaiter().GetResult();
        }
        catch (StoreException e)
        {
            if (problem is null)
            {
                log.StoreFailing(e.Message, e.Remedy);
            }

            return Refusals.StoreAway(e);
        }

        if (problem is not null)
        {
            log.StoreRecovered();
        }

        if (Interlocked.Exchange(ref droppedAudits, 0) is > 0 and var dropped)
        {
            log.AuditRecordsDropped(dropped);
        }

        if (batch.Changes.Exists(c => c is Change.AppendEvent))
        {
            events.Raise();
        }

        return null;
    }

    private sealed class Batch
    {
        public List<Change> Changes { get; init; } = [];

        public TaskCompletionSource<Refusal?> Saved { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
