using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Maintenance;

/// <summary><c>tokenmanagerd backup</c>.</summary>
public static class StoreBackup
{
    /// <summary>Copies one moment of the store to a new private file, whether or not a daemon is running.</summary>
    /// <returns>One line on what the backup holds. The file takes its name only once that has been verified.</returns>
    public static string Write(string stateDir, MasterKey key, string backupPath) => StoreFaults.Guard(backupPath, () =>
    {
        if (Path.Exists(backupPath))
        {
            throw new StoreException($"{backupPath} exists already", "give the name of a new file");
        }

        if (Path.GetDirectoryName(Path.GetFullPath(backupPath)) is var parent && !Directory.Exists(parent))
        {
            throw new StoreException($"the folder {parent} does not exist", "create it, or give a file in another folder");
        }

        var store = StateFolder.StoreIn(stateDir);
        var folder = StoreFaults.Guard(store, () => StateFolder.Find(stateDir));
        using var owner = PosixFile.Status(parent!)?.Identity == folder.Status.Identity ? folder.AsOwner() : null;
        using var draft = new PendingFile(backupPath) { SideFiles = StateFolder.SideFiles };
        using (var source = StoreFaults.Guard(store, () => folder.AsOwner(() => OpenStore(folder))))
        using (var copy = Database.Open(draft.Path))
        {
            source.CopyTo(copy);
        }

        // The copy is made page for page, so a fault in it is the store's.
        string summary;
        using (var copy = Database.Open(draft.Path, store))
        {
            summary = StoreFaults.Guard(store, () => StoreVerifier.Verify(copy, key, StoreFormat.Current));
        }

        draft.Publish(overwrite: false);
        return $"{backupPath}: {summary}";
    });

    private static Database OpenStore(StateFolder folder)
    {
        folder.RequireStore();
        return StoreVerifier.Open(folder.Store, StoreFormat.Current);
    }
}
