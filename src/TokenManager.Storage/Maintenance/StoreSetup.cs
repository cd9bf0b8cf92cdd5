namespace TokenManager.Storage;

/// <summary>What <see cref="StoreSetup.Initialize"/> had to make.</summary>
public sealed record SetupResult(bool CreatedKey, bool CreatedStore);

/// <summary><c>tokenmanagerd init</c>.</summary>
public static class StoreSetup
{
    /// <summary>
    /// Makes the master key and then the store, each only if it is missing and each whole or not at all, so this can be run
    /// again after a crash, or beside a daemon. A key that root makes belongs to the state folder's owner.
    /// </summary>
    public static SetupResult Initialize(string stateDir, string keyPath) => Faults.Guard(StateFolder.StoreIn(stateDir), () =>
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
        Admission.Create(folder, key);
        return new SetupResult(CreatedKey: !hasKey, CreatedStore: true);
    });

    internal static MasterKey CreateKey(StateFolder folder, string keyPath) => Faults.Guard(keyPath, () =>
    {
        var parent = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(keyPath))!);
        Posix.SyncFolderOf(parent.FullName);
        Draft.Sweep(keyPath);
        return MasterKey.Create(keyPath, Posix.IsRoot ? folder.Status : null);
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
        using var database = Inspection.Open(folder.Store, StoreFormat.Current);
        _ = KeyRingTable.Load(database, key);
    }
}
