using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Sqlite;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <param name="Jobs">How many jobs the restored store has.</param>
/// <param name="Confirmed">Credentials whose login the replaced store had too. The newer refresh token is kept.</param>
/// <param name="Unconfirmed">Credentials as the backup has them. One that has rotated since will lapse.</param>
/// <param name="LeftBehind">Logins that only the replaced store has. Their owners must log in again.</param>
/// <param name="ReplacedPath">Where the replaced store is kept; null if there was none.</param>
/// <param name="ReplacedFault">Why the replaced store's credentials could not be read, if so.</param>
public sealed record RestoreResult(
    long Jobs, int Confirmed, int Unconfirmed, int LeftBehind, string? ReplacedPath, string? ReplacedFault)
{
    /// <summary>Credentials that are lapsed in the restored store. They count as neither confirmed nor unconfirmed.</summary>
    public int Lapsed { get; init; }
}

/// <summary><c>tokenmanagerd restore</c>.</summary>
public static class StoreRestore
{
    /// <summary>Puts a backup in the store's place, with a new epoch. The daemon must be stopped.</summary>
    public static RestoreResult Run(string stateDir, MasterKey key, string backupPath, TimeProvider time)
    {
        using var backup = OpenBackup(backupPath, key);
        return StoreFaults.Guard(StateFolder.StoreIn(stateDir), () =>
        {
            var folder = StateFolder.Prepare(stateDir);
            using var owner = folder.AsOwner();
            using var held = folder.Lock();
            PendingFile.Sweep(folder.Store);
            using var draft = new PendingFile(folder.Store) { SideFiles = StateFolder.SideFiles };
            using (var copy = Database.Open(draft.Path))
            {
                backup.CopyTo(copy);
            }

            // The backup may be the present store itself, which must be closed before it moves.
            backup.Dispose();
            var present = ReplacedStore.Read(folder, key);
            RestoreResult result;
            using (var database = Database.Open(draft.Path, backupPath))
            {
                result = database.Write(() => Merge(database, key, present));
                database.Script("PRAGMA journal_mode = WAL");
            }

            var keptAt = present.SetAside(time.GetUtcNow());
            draft.Publish(overwrite: true);
            return result with { ReplacedPath = keptAt };
        });
    }

    private static Database OpenBackup(string path, MasterKey key)
    {
        Database? backup = null;
        try
        {
            return StoreFaults.Guard(path, () =>
            {
                backup = StoreVerifier.Open(path, StoreFormat.Current);
                StoreVerifier.Verify(backup, key, StoreFormat.Current);
                return backup;
            });
        }
        catch (StoreException e)
        {
            backup?.Dispose();
            var isUnsound = e.Remedy.EndsWith(StoreFaults.RestoreRemedy, StringComparison.Ordinal);
            throw new StoreException(e.Message, isUnsound ? "give another file that tokenmanagerd backup wrote" : e.Remedy, e)
            {
                IsBadInput = e.IsBadInput,
            };
        }
    }

    private static RestoreResult Merge(Database database, MasterKey key, ReplacedStore present)
    {
        var ring = StoreOpener.Update(database, key, StoreFormat.Current);
        EventTable.StartEpoch(database);
        var restored = CredentialTable.Load(database, ring);
        var live = present.Credentials.ToDictionary(credential => (credential.Owner, credential.Key, credential.LoginId));
        var (confirmed, lapsed) = (0, 0);
        foreach (var old in restored)
        {
            // To send a spent refresh token can end the whole chain at the issuer. The backup's is the newer one only where
            // the present store is itself an older copy, as on a standby host, or has no token because the login lapsed.
            var isShared = live.Remove((old.Owner, old.Key, old.LoginId), out var current);
            var takesCurrent = isShared && current!.RefreshedAt >= old.RefreshedAt
                && (current.RefreshToken is not null || old.RefreshToken is null);
            var isConfirmed = takesCurrent || (isShared && current!.RefreshedAt <= old.RefreshedAt);
            var kept = !takesCurrent ? old with { MayHaveSuccessor = old.MayHaveSuccessor || !isConfirmed }

                // An operator may restore to undo false lapses, so a lapse since the backup is lifted, and the token is tried
                // again.
                : current is { Lapse: not null, MayHaveSuccessor: false } && old.Lapse is null ? current with { Lapse = null }
                : current!;
            CredentialTable.Save(database, ring, kept);
            lapsed += kept.Lapse is null ? 0 : 1;
            confirmed += kept.Lapse is null && isConfirmed ? 1 : 0;
        }

        var jobs = database.Number("SELECT count(*) FROM jobs") ?? 0;
        return new RestoreResult(jobs, confirmed, restored.Count - confirmed - lapsed, live.Count, null, present.Fault)
        {
            Lapsed = lapsed,
        };
    }
}
