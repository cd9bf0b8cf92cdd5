using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Sqlite;

/// <summary>Finds out whether a file is a sound store, without changing it.</summary>
internal static class StoreVerifier
{
    private const int PageSize = 4096;

    /// <summary>Above this many pages (64 MiB), a start does not wait for a check of the audit trail and the events.</summary>
    private const int QuickToCheck = 16_384;

    /// <summary>Opens a store that has at least the outward shape of one.</summary>
    public static Database Open(string path, StoreFormat format)
    {
        var status = PosixFile.Status(path) ?? throw new StoreException($"{path} does not exist", "check the file's name");
        if (!status.IsRegular)
        {
            throw StoreFaults.Foreign(path);
        }

        // SQLite takes a file of no or one byte for a new database, and would delete its log.
        if (status.Size <= 1)
        {
            throw StoreFaults.Damaged(path, "it is empty");
        }

        // A checkpoint may be in the middle of a page, but then the log still has all of it.
        var cutShort = status.Size % PageSize != 0 && PosixFile.Status(path + "-wal") is not { Size: > 0 };
        var database = Database.Open(path);
        try
        {
            format.Recognise(database);
            return cutShort ? throw StoreFaults.Damaged(path, "it ends in the middle of a page") : database;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    /// <summary>Checks the structure of all that the daemon loads.</summary>
    public static void CheckQuickly(Database database)
    {
        if (database.Number("PRAGMA page_count") <= QuickToCheck)
        {
            Require(database, "PRAGMA quick_check(1)");
            return;
        }

        const string Loaded = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT IN ('audit', 'events')";
        foreach (var table in database.Query(Loaded, row => row.GetString(0)).ToList())
        {
            Require(database, $"PRAGMA quick_check('{table.Replace("'", "''", StringComparison.Ordinal)}')");
        }
    }

    /// <summary>Checks every page, index, row and secret, as of one moment.</summary>
    /// <returns>One line on what was checked.</returns>
    public static string Verify(Database database, MasterKey key, StoreFormat format) => database.Read(() =>
    {
        var version = format.Recognise(database);
        Require(database, "PRAGMA integrity_check(1)");
        var ring = KeyRingTable.Load(database, key);
        if (version < format.Version)
        {
            return $"format {version} is intact and its key ring opens; the daemon's next start makes it format {format.Version}";
        }

        return $"format {version} is intact: {HostTables.Count(database, ring)}";
    });

    private static void Require(Database database, string check)
    {
        if (database.Query(check, row => row.GetString(0)).First() is var verdict and not "ok")
        {
            throw StoreFaults.Damaged(database.Name, verdict);
        }
    }
}
