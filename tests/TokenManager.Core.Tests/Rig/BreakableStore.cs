using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

/// <summary>The real store, behind a disk that can fill up or stall.</summary>
public sealed class BreakableStore(IStore store) : IStore
{
    public bool IsFull { get; set; }

    /// <summary>Each commit waits for what this gives.</summary>
    public Func<IReadOnlyList<Change>, Task> BeforeCommit { get; set; } = _ => Task.CompletedTask;

    public string Epoch => store.Epoch;

    public async Task CommitAsync(IReadOnlyList<Change> changes)
    {
        await BeforeCommit(changes);
        await (IsFull ? throw new StoreException("the disk is full", "free some space") : store.CommitAsync(changes));
    }

    public void FreeReserve() => store.FreeReserve();

    public Task<StoredState> LoadAsync(CancellationToken cancellation) => store.LoadAsync(cancellation);

    public Task<EventPage> ReadEventsAsync(long after, Owner? owner, int limit, CancellationToken cancellation) =>
        store.ReadEventsAsync(after, owner, limit, cancellation);

    public Task<IReadOnlyList<HeldJob>> ReadHeldJobsAsync(
        HeldJob? after, Owner? owner, int limit, CancellationToken cancellation) =>
        store.ReadHeldJobsAsync(after, owner, limit, cancellation);

    public Task<IReadOnlyList<Numbered<AuditRecord>>> ReadAuditAsync(AuditQuery query, CancellationToken cancellation) =>
        store.ReadAuditAsync(query, cancellation);

    public void Dispose() => store.Dispose();

    public Task<string> VerifyAsync(CancellationToken cancellation) => store.VerifyAsync(cancellation);
}
