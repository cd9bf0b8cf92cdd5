using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Sqlite;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <summary>What <see cref="StoreSetup.Initialize"/> had to make.</summary>
public sealed record SetupResult(bool CreatedKey, bool CreatedStore);

/// <summary><c>tokenmanagerd init</c>.</summary>
public static class StoreSetup
{
    /// <summary>
    /// Makes the master key and then the store, each only if it is missing and each whole or not at all, so this can be run
    /// again after a crash, or beside a daemon. A key that root makes belongs to the state folder's owner.
    /// </summary>
    public static SetupResult Initialize(string stateDir, string keyPath) =>
        StoreFaults.Guard(StateFolder.StoreIn(stateDir), () => CreateMissing(stateDir, keyPath));

    private static SetupResult CreateMissing(string stateDir, string keyPath)
    {
        var folder = StateFolder.Prepare(stateDir);
        if (folder.HasStore)
        {
            Confirm(folder, keyPath);
            return new SetupResult(CreatedKey: false, CreatedStore: false);
        }

        using var held = folder.Lock();
        var hasKey = Path.Exists(keyPath);
        var key = hasKey ? MasterKey.Load(keyPath) : CreateKey(folder, keyPath);
        using var owner = folder.AsOwner();
        StoreOpener.Create(folder, key);
        return new SetupResult(CreatedKey: !hasKey, CreatedStore: true);
    }

    internal static MasterKey CreateKey(StateFolder folder, string keyPath) => StoreFaults.Guard(keyPath, () =>
    {
        var parent = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(keyPath))!);
        PosixFile.SyncFolderOf(parent.FullName);
        PendingFile.Sweep(keyPath);
        return MasterKey.Create(keyPath, Environment.IsPrivilegedProcess ? folder.Status : null);
    });

    private static void Confirm(StateFolder folder, string keyPath)
    {
        if (!Path.Exists(keyPath))
        {
            throw new StoreException(
                $"there is a store in {folder.Path}, but its master key {keyPath} is missing, and no new key could open it",
                $"put the key back; or, to start again without any credential or job, move {folder.Path} away");
        }

        var key = MasterKey.Load(keyPath);
        using var owner = folder.AsOwner();
        folder.RequireStore();
        using var database = StoreVerifier.Open(folder.Store, StoreFormat.Current);
        _ = KeyRingTable.Load(database, key);
    }
}
