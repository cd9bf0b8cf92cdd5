using Microsoft.Extensions.Logging;

namespace TokenManager.Core.Persistence;

/// <summary>What a stopping daemon could not save. None of it was acknowledged.</summary>
/// <param name="Logins">Those whose newest refresh token is lost with it.</param>
public sealed record Unsaved(int Changes, int Logins, Refusal? Cause);

/// <summary>
/// Writes changes to the store in order, by group commit: the changes that arrive during one commit all go into the next, so
/// many callers share an fsync. A batch that fails is kept and retried, so that a rotated refresh token outlasts a full disk.
/// </summary>
internal sealed class CommitQueue : IDisposable
{
    private const int MaxBacklog = 100_000;

    // The writer waits for a real disk, also where the rest of the daemon runs on simulated time.
    private static readonly TimeProvider RealTime = TimeProvider.System;
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(3);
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

    public CommitQueue(IStore store, ILogger log)
    {
        (this.store, this.log) = (store, log);
        writer = new Thread(Run) { Name = "commits", IsBackground = true };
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

    /// <summary>Saves what is left. If that cannot be done in time, it saves the logins alone, which take little room.</summary>
    public Unsaved Close(TimeSpan patience)
    {
        Dispose();
        var (left, began) = (open.Changes, RealTime.GetTimestamp());
        if (left.Count > 0)
        {
            store.FreeReserve();
        }

        while (left.Count > 0 && (problem = Commit(left)) is not null)
        {
            var isOfLogin = left.ToLookup(change => change is Change.SaveCredential or Change.DeleteCredential);
            if (isOfLogin.Count == 2 && Commit([.. isOfLogin[true]]) is null)
            {
                left = [.. isOfLogin[false]];
            }

            if (RealTime.GetElapsedTime(began) >= patience)
            {
                var logins = left.OfType<Change.SaveCredential>()
                    .Where(save => !Secret.AreEqual(save.Credential.RefreshToken, save.Before?.RefreshToken))
                    .Select(save => (save.Credential.Owner, save.Credential.Key)).Distinct().ToList();
                log.ChangesLost(left.Count);
                logins.ForEach(login => log.RefreshTokenLost(login.Owner, login.Key));
                return new Unsaved(left.Count, logins.Count, problem);
            }

            Task.Delay(RetryPause, RealTime).Wait();
        }

        return new Unsaved(0, 0, null);
    }

    /// <summary>Makes one more attempt to save what is left, and ends the writer.</summary>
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
            var began = RealTime.GetTimestamp();
            var failure = Commit(batch.Changes);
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
                    return;
                }

                // A large batch takes a while to fail, and trying it without a pause would keep a core busy.
                Monitor.Wait(gate, Spans.Min(Spans.Max(RetryPause, RealTime.GetElapsedTime(began) * 10), LongestPause));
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

    private Refusal? Commit(List<Change> changes)
    {
        try
        {
            store.CommitAsync(changes).GetAwaiter().GetResult();
        }
        catch (Exception e)
        {
            // Whatever it is, this thread must outlive it: the batch may hold the only copy of a refresh token.
            var fault = e as StoreException
                ?? new StoreException($"an unexpected {e.GetType().Name} ended a commit", "report the error in the log", e);
            if (problem is null)
            {
                log.StoreFailing(fault.Message, fault.Remedy, e is StoreException ? null : e);
            }

            return fault.ToRefusal();
        }

        if (problem is not null)
        {
            log.StoreRecovered();
        }

        if (Interlocked.Exchange(ref droppedAudits, 0) is > 0 and var dropped)
        {
            log.AuditRecordsDropped(dropped);
        }

        if (changes.Exists(c => c is Change.AppendEvent))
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
