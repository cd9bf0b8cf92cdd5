using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Sqlite;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <summary>The store that a restore replaces, in whatever state it is.</summary>
/// <param name="Credentials">Those that still open, even if the rest of the store is damaged.</param>
/// <param name="Fault">Why none could be read, if so.</param>
internal sealed record ReplacedStore(StateFolder Folder, IReadOnlyList<CredentialRecord> Credentials, string? Fault)
{
    public static ReplacedStore Read(StateFolder folder, MasterKey key)
    {
        try
        {
            return new ReplacedStore(folder, StoreFaults.Guard(folder.Store, () => Salvage(folder, key)), Fault: null);
        }
        catch (StoreException e)
        {
            return new ReplacedStore(folder, [], e.Message);
        }
    }

    /// <summary>
    /// Gives the store a second name, and clears away the log that would damage its successor. A crash in here never leaves
    /// the store in place without its log, which would open and silently lack the last commits.
    /// </summary>
    /// <returns>The new name; null if there is nothing to keep.</returns>
    public string? SetAside(DateTimeOffset now)
    {
        var kept = Folder.HasStore ? FreeName(now) : null;
        if (kept is not null && File.Exists(Folder.Store))
        {
            if (PosixFile.Status(Folder.Wal) is { Size: > 0 } && !TryFoldLog())
            {
                PosixFile.MoveToNew(Folder.Store, kept);
                PosixFile.SyncFolderOf(kept);
            }
            else
            {
                // It stays in place until one rename replaces it.
                PosixFile.Link(Folder.Store, kept);
            }
        }

        if (PosixFile.Status(Folder.Wal) is { Size: > 0 })
        {
            PosixFile.MoveToNew(Folder.Wal, kept + "-wal");
        }

        File.Delete(Folder.Wal);
        File.Delete(Folder.Shm);
        PosixFile.SyncFolderOf(Folder.Store);
        return kept;
    }

    private static List<CredentialRecord> Salvage(StateFolder folder, MasterKey key)
    {
        using var database = StoreVerifier.Open(folder.Store, StoreFormat.Current);
        return database.Read(() =>
        {
            var ring = KeyRingTable.Load(database, key);
            StoreFormat.Current.Migrate(database, StoreFormat.Current.Recognise(database));
            return CredentialTable.Rows(database).Select(row => row.Decode(ring)).OfType<CredentialRecord>().ToList();
        });
    }

    /// <summary>A store that does not open is kept exactly as it is, for whoever tries to repair it.</summary>
    private bool TryFoldLog()
    {
        if (Fault is not null)
        {
            return false;
        }

        using var database = Database.Open(Folder.Store);
        StoreOpener.Settle(database);
        return true;
    }

    private string FreeName(DateTimeOffset now) => Enumerable.Range(1, int.MaxValue)
        .Select(n => Path.Join(Folder.Path, $"replaced-{now.UtcDateTime:yyyyMMdd-HHmmss}{(n == 1 ? "" : $"-{n}")}.db"))
        .First(path => !Path.Exists(path) && !Path.Exists(path + "-wal"));
}
