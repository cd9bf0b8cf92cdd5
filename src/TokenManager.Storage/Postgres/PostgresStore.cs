using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Postgres;

/// <summary>One daemon's store in a PostgreSQL database, whose credentials it shares with the daemons of other hosts.</summary>
public sealed class PostgresStore : ISharedStore
{
    internal const int Readers = 4;

    private readonly SemaphoreSlim readers = new(Readers);
    private readonly string daemon = $"{Guid.NewGuid():N}";
    private readonly PostgresServer server;
    private readonly LockSession locks;
    private readonly KeyRing ring;

    // The connection can break between the server's commit and its answer, and then the same changes come again. So the host's
    // row says how many were applied under this id, which is new after each commit that is known to have happened.
    private Guid attempt = Guid.NewGuid();

    private PostgresStore(PostgresSettings settings, MasterKey key, TimeProvider time)
    {
        server = new PostgresServer(settings);
        locks = new LockSession(server, time);
        try
        {
            locks.OpenAsync().GetAwaiter().GetResult();
            TakeHost(time);
            (ring, Epoch) = server.Write(database =>
            {
                var opened = PostgresFormat.Update(database, Host, key, create: false);
                database.Execute("UPDATE hosts SET daemon = ?1 WHERE name = ?2", daemon, Host);
                return (opened, EventTable.Epoch(database));
            });
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Epoch { get; }

    private string Host => server.Settings.HostName;

    /// <summary>Takes the host's place in the store, migrates it, and re-wraps its key ring as the SQLite store does.</summary>
    /// <exception cref="StoreException">The store is refused, and unchanged.</exception>
    public static PostgresStore Open(PostgresSettings settings, MasterKey key, TimeProvider time) => new(settings, key, time);

    /// <summary>Does its work on the caller's thread.</summary>
    public Task CommitAsync(IReadOnlyList<Change> changes)
    {
        try
        {
            server.Write(database => Apply(database, changes));
            attempt = Guid.NewGuid();
            return Task.CompletedTask;
        }
        catch (StoreException e)
        {
            return Task.FromException(e);
        }
    }

    /// <summary>The disk is the server's affair.</summary>
    public void FreeReserve()
    {
    }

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
        ReadAsync(database => PostgresFormat.Summary(database, Host, ring), cancellation);

    public Task<CredentialRecord?> ReadCredentialAsync(Owner owner, CredentialKey key) =>
        ReadAsync(database => SharedCredentials.Read(database, ring, owner, key), default);

    public Task FollowAsync(Action<Owner, CredentialKey> changed, Action listening, CancellationToken cancellation) =>
        CredentialNotifications.FollowAsync(server, changed, listening, cancellation);

    public async Task<LoginLock> LockAsync(Guid login, CancellationToken cancellation)
    {
        // Whoever waits holds the turnstile, so that a busy daemon cannot take the lock again the moment that it lets go.
        var halves = login.ToByteArray();
        await using var turnstile = await locks.TakeAsync(BitConverter.ToInt64(halves, 0), cancellation);
        return await locks.TakeAsync(BitConverter.ToInt64(halves, 8), cancellation);
    }

    public void Dispose()
    {
        locks.Dispose();
        server.Dispose();
    }

    // The server needs a moment to notice that the last daemon has ended. The lock then goes with this one's session.
    private void TakeHost(TimeProvider time)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(3), time);
        try
        {
            _ = locks.TakeAsync(PostgresFormat.LockOf(Host), patience.Token).GetAwaiter().GetResult();
        }
        catch (OperationCanceledException)
        {
            throw PostgresFormat.InUse(server.Name, Host);
        }
    }

    private bool Apply(PostgresTransaction database, IReadOnlyList<Change> changes)
    {
        var last = database.Query(
            $"""
            SELECT coalesce(last_commit, '-') FROM hosts
            WHERE name = ?1 AND daemon = ?2 AND (SELECT version FROM format) = {PostgresFormat.Version} FOR UPDATE
            """,
            row => row.GetString(0),
            Host, daemon).FirstOrDefault() ?? throw new StoreException(
                $"another daemon has taken the place of {Host} in {server.Name}, or its key or format has changed",
                "give each daemon its own host_name in [postgres], upgrade all of them, and restart this one");

        var applied = last.Split(' ') is [var id, var count] && id == $"{attempt}" ? int.Parse(count, provider: null) : 0;
        var rest = changes.Skip(applied).ToList();
        database.Execute("UPDATE hosts SET last_commit = ?1 WHERE name = ?2", $"{attempt} {changes.Count}", Host);
        HostTables.Apply(database, ring, rest);
        SharedCredentials.Apply(database, ring, rest);
        return true;
    }

    private async Task<T> ReadAsync<T>(Func<ISql, T> read, CancellationToken cancellation)
    {
        await readers.WaitAsync(cancellation);
        try
        {
            return await Task.Run(() => server.Read(read), cancellation);
        }
        finally
        {
            readers.Release();
        }
    }
}
