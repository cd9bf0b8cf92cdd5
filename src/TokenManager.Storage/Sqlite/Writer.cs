using Microsoft.Data.Sqlite;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Sqlite;

/// <summary>The one connection that writes: a batch is one transaction, and one fsync.</summary>
internal sealed class Writer : IDisposable
{
    private const int LogLimit = 16 << 20;

    private readonly Database database;
    private readonly KeyRing ring;
    private readonly StateFolder folder;
    private readonly FileStatus log;
    private FileStatus file;

    public Writer(Database database, KeyRing ring, StateFolder folder)
    {
        (this.database, this.ring, this.folder) = (database, ring, folder);
        database.Script($"PRAGMA journal_size_limit = {LogLimit}; PRAGMA cache_size = -8192; PRAGMA schema_version");
        file = PosixFile.Status(folder.Store) ?? throw Replaced();
        log = PosixFile.Status(folder.Wal) ?? throw Replaced();
    }

    public void Commit(IReadOnlyList<Change> changes)
    {
        // SQLite would go on writing to the file that it has open, which no restart would find.
        if (!IsInPlace())
        {
            throw Replaced();
        }

        try
        {
            database.Write(() => Apply(changes));
            if (changes.Any(change => change is Change.Prune) && PosixFile.Status(folder.Wal)?.Size > LogLimit)
            {
                // Readers that overlap without a pause keep SQLite from ever starting the log over.
                Tidy("PRAGMA wal_checkpoint(TRUNCATE)");
            }
        }
        catch (SqliteException)
        {
            // On a full disk, this lets the next attempt start the log over, in the space that it has already.
            Tidy("PRAGMA wal_checkpoint(PASSIVE)");
            throw;
        }
        finally
        {
            if (PosixFile.Status(folder.Store) is { } now && now.Identity == file.Identity)
            {
                file = now;
            }
        }
    }

    public void Dispose()
    {
        database.FoldLogOnClose(IsInPlace());
        database.Dispose();
    }

    // Only our own checkpoints write to the file, so a new size or time means that something was copied over it.
    private bool IsInPlace() =>
        File.Exists(folder.Store)
        && PosixFile.Status(folder.Store) is { } now && now.Identity == file.Identity && now.Version == file.Version
        && PosixFile.Status(folder.Wal)?.Identity == log.Identity;

    private StoreException Replaced() => new(
        $"{folder.Store} or its log was deleted, replaced or changed while the daemon was running",
        $"move it back; if that cannot be done, {StoreFaults.RestoreRemedy}");

    private void Tidy(string checkpoint)
    {
        try
        {
            database.Script(checkpoint);
        }
        catch (SqliteException)
        {
            // The log still holds everything, and a batch that is durable must not be reported as failed: it would come again.
        }
    }

    private void Apply(IReadOnlyList<Change> changes)
    {
        HostTables.Apply(database, ring, changes);
        foreach (var change in changes)
        {
            switch (change)
            {
                case Change.SaveCredential save:
                    CredentialTable.Save(database, ring, save.Credential);
                    break;
                case Change.DeleteCredential delete:
                    CredentialTable.Delete(database, delete.Owner, delete.Key);
                    break;
            }
        }
    }
}
