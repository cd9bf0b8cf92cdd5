using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Sqlite;

/// <summary>The store in one SQLite file, which one daemon at a time may use.</summary>
public sealed class SqliteStore : IStore
{
    private readonly Lock writing = new();
    private readonly Stack<IDisposable> parts = [];
    private readonly string path;
    private readonly string reserve;
    private readonly MasterKey key;
    private readonly KeyRing ring;
    private readonly Writer writer;
    private readonly Readers readers;

    private SqliteStore(StateFolder folder, MasterKey key)
    {
        (path, reserve, this.key) = (folder.Store, folder.ReserveFile, key);
        using var owner = folder.AsOwner();
        try
        {
            parts.Push(folder.Lock());
            (var database, ring) = StoreOpener.Open(folder, key, StoreFormat.Current);
            parts.Push(database);
            Epoch = EventTable.Epoch(database);
            parts.Push(writer = new Writer(database, ring, folder));
            parts.Push(readers = new Readers(path));
            readers.Open();
            Reserve.Make(reserve);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Epoch { get; }

    /// <summary>
    /// Locks and checks the store, migrates it, and re-wraps its key ring if the master key has a new first line.
    /// </summary>
    /// <exception cref="StoreException">The store is refused, and unchanged.</exception>
    public static SqliteStore Open(string stateDir, MasterKey key) =>
        StoreFaults.Guard(StateFolder.StoreIn(stateDir), () => new SqliteStore(StateFolder.Find(stateDir), key));

    /// <summary>Verifies the store without changing it, whether or not a daemon is running.</summary>
    /// <returns>One line on what was checked.</returns>
    public static string Check(string stateDir, MasterKey key) => StoreFaults.Guard(StateFolder.StoreIn(stateDir), () =>
    {
        var folder = StateFolder.Find(stateDir);
        using var owner = folder.AsOwner();
        folder.RequireStore();
        using var database = StoreVerifier.Open(folder.Store, StoreFormat.Current);
        return $"{folder.Store}: {StoreVerifier.Verify(database, key, StoreFormat.Current)}";
    });

    /// <summary>Does its work on the caller's thread.</summary>
    public Task CommitAsync(IReadOnlyList<Change> changes)
    {
        lock (writing)
        {
            try
            {
                StoreFaults.Guard(path, () => (parts.Count > 0 ? writer : throw StoreFaults.Closed(path)).Commit(changes));
                return Task.CompletedTask;
            }
            catch (StoreException e)
            {
                return Task.FromException(e);
            }
        }
    }

    public void FreeReserve() => Reserve.Free(reserve);

    public Task<StoredState> LoadAsync(CancellationToken cancellation) =>
        ReadAsync(database => HostTables.Load(database, ring), cancellation);

    public Task<EventPage> ReadEventsAsync(long after, Owner? owner, int limit, CancellationToken cancellation) =>
        ReadAsync(database => EventTable.Page(database, after, owner, limit), cancellation);

    public Task<IReadOnlyList<HeldJob>> ReadHeldJobsAsync(
        HeldJob? after, Owner? owner, int limit, CancellationToken cancellation) =>
        ReadAsync<IReadOnlyList<HeldJob>>(database => [.. new JobReader(database).Held(after, owner, limit)], cancellation);

    public Task<IReadOnlyList<Numbered<AuditRecord>>> ReadAuditAsync(AuditQuery query, CancellationToken cancellation) =>
        ReadAsync<IReadOnlyList<Numbered<AuditRecord>>>(database => [.. AuditTable.Find(database, query)], cancellation);

    public Task<string> VerifyAsync(CancellationToken cancellation) =>
        readers.RunAsync(database => $"{path}: {StoreVerifier.Verify(database, key, StoreFormat.Current)}", cancellation);

    public void Dispose()
    {
        lock (writing)
        {
            while (parts.TryPop(out var part))
            {
                part.Dispose();
            }
        }
    }

    private Task<T> ReadAsync<T>(Func<Database, T> read, CancellationToken cancellation) =>
        readers.RunAsync(database => database.Read(() => read(database)), cancellation);
}
