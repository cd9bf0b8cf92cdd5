using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Sqlite;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <summary><c>tokenmanagerd rotate-master-key</c> and <c>rotate-data-key</c>. The daemon must be stopped.</summary>
public static class KeyRotation
{
    /// <summary>
    /// Puts the store under a new master key. After every step the key file opens the store, so a crash loses nothing.
    /// The old key is kept beside the key file, because older backups need it.
    /// </summary>
    /// <param name="report">Told of each step once it is durable.</param>
    public static void RotateMasterKey(string stateDir, string keyPath, Action<string> report) =>
        StoreFaults.Guard(StateFolder.StoreIn(stateDir), () =>
        {
            var folder = StateFolder.Find(stateDir);
            using var held = folder.Lock();
            var old = MasterKey.Load(keyPath);
            Rewrap(folder, old);

            // Replacing a link would leave the old key in the file that it points to, as if it were current.
            var file = File.ResolveLinkTarget(Path.GetFullPath(keyPath), returnFinalTarget: true)?.FullName ?? keyPath;
            var like = PosixFile.Status(file) ?? throw new FileNotFoundException($"{file} is gone");
            foreach (var key in old.Keys)
            {
                var retired = MasterKey.RetiredPath(keyPath, key.Id);
                Save(new MasterKey(retired, [key]), like);
                report($"kept the old key {key.Id} in {retired}, for older backups");
            }

            var both = new MasterKey(file, [WrappingKey.Generate(), .. old.Keys]);
            Save(both, like);
            report($"added the new key {both.Id} to {keyPath}");
            Rewrap(folder, both);
            report($"wrapped the key ring of {folder.Store} with the new key");
            Save(new MasterKey(file, [both.Current]), like);
            report($"removed the old key from {keyPath}");
        });

    /// <summary>Encrypts every token with a new data key and drops the old one, in one transaction.</summary>
    /// <returns>One line on what was done.</returns>
    public static string RotateDataKey(string stateDir, MasterKey key) => StoreFaults.Guard(StateFolder.StoreIn(stateDir), () =>
    {
        var folder = StateFolder.Find(stateDir);
        using var owner = folder.AsOwner();
        using var held = folder.Lock();
        var (database, old) = StoreOpener.Open(folder, key, StoreFormat.Current);
        using (database)
        {
            var summary = database.Write(() => Reencrypt(database, old, key));
            StoreOpener.Settle(database);
            return summary;
        }
    });

    private static string Reencrypt(Database database, KeyRing old, MasterKey key)
    {
        var (credentials, ring) = (CredentialTable.Load(database, old), KeyRing.Generate());

        // Emptying a table zeroes its pages. Updating its rows would miss the stale copies that moving rows leaves in them.
        database.Script("DELETE FROM credentials");
        KeyRingTable.Replace(database, ring, key);
        credentials.ForEach(credential => CredentialTable.Save(database, ring, credential));
        var tokens = HostTables.CopySecrets(database, old, database, ring);
        return $"{database.Name} has a new data key: credentials {credentials.Count}, access tokens {tokens}";
    }

    private static void Rewrap(StateFolder folder, MasterKey key)
    {
        using var owner = folder.AsOwner();
        using var database = StoreOpener.Open(folder, key, StoreFormat.Current).Database;
        StoreOpener.Settle(database);
    }

    private static void Save(MasterKey key, FileStatus like) => StoreFaults.Guard(key.Path, () =>
    {
        PendingFile.Sweep(key.Path);
        using var draft = new PendingFile(key.Path, like, like.Mode);
        draft.Write(key.Reveal());
        draft.Publish(overwrite: true);
    });
}
