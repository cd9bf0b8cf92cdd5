using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Sqlite;

/// <summary>Creates a store, and opens one for writing. The caller holds the folder's lock and acts as its owner.</summary>
internal static class StoreOpener
{
    public static void Create(StateFolder folder, MasterKey key)
    {
        if (folder.HasStore)
        {
            throw new StoreException($"there is a store in {folder.Path} already", "keep using it, or choose another state_dir");
        }

        PendingFile.Sweep(folder.Store);
        using var draft = new PendingFile(folder.Store) { SideFiles = StateFolder.SideFiles };
        using (var database = Database.Open(draft.Path, folder.Store))
        {
            database.Script("PRAGMA page_size = 4096");
            database.Write(() =>
            {
                StoreFormat.Current.Migrate(database, from: 0);
                KeyRingTable.Replace(database, KeyRing.Generate(), key);
                EventTable.StartEpoch(database);
            });
            database.Script("PRAGMA journal_mode = WAL");
        }

        draft.Publish(overwrite: false);
    }

    /// <summary>Opens the store in the current format and under the current master key, or refuses it unchanged.</summary>
    public static (Database Database, KeyRing Ring) Open(StateFolder folder, MasterKey key, StoreFormat format)
    {
        folder.RequireStore();
        folder.RequireWritable();
        var database = StoreVerifier.Open(folder.Store, format);
        try
        {
            StoreVerifier.CheckQuickly(database);
            var rewrap = !KeyRingTable.IsUnderCurrent(database, key);
            var ring = database.Write(() => Update(database, key, format));
            database.FoldLogOnClose(true);
            database.Script("PRAGMA journal_mode = WAL");
            if (rewrap)
            {
                // Until a checkpoint, the file still holds the key ring wrapped with the old master key.
                database.EmptyLog();
            }

            return (database, ring);
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    /// <summary>Migrates and re-wraps as far as need be, within the caller's transaction.</summary>
    public static KeyRing Update(Database database, MasterKey key, StoreFormat format)
    {
        var ring = KeyRingTable.Load(database, key);
        format.Migrate(database, format.Recognise(database));
        _ = EventTable.Epoch(database);
        _ = CredentialTable.Load(database, ring);
        if (!KeyRingTable.IsUnderCurrent(database, key))
        {
            KeyRingTable.Replace(database, ring, key);
        }

        return ring;
    }

    /// <summary>Leaves all of the store in its one file, and no old page anywhere.</summary>
    public static void Settle(Database database)
    {
        if (!database.EmptyLog())
        {
            throw new StoreException(
                $"another program is reading {database.Name}, so its log cannot be emptied",
                "wait for the backup or check to end, or end that program, and run this again");
        }
    }
}
