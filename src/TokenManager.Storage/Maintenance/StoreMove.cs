using System.Text.Json;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Postgres;
using TokenManager.Storage.Rows;
using TokenManager.Storage.Sqlite;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <param name="Summary">One line on what the host has in PostgreSQL.</param>
/// <param name="LeftBehind">Logins that were not moved, because their owners have an active one from another host.</param>
/// <param name="KeptAt">Where the SQLite store is now.</param>
public sealed record MoveResult(string Summary, IReadOnlyList<string> LeftBehind, string KeptAt);

/// <summary><c>tokenmanagerd move-to-postgres</c>. The daemon must be stopped. After a crash it can be run again.</summary>
public static class StoreMove
{
    /// <summary>A daemon on PostgreSQL would know nothing of what a store that is still in the state folder holds.</summary>
    public static void RequireMoved(string stateDir)
    {
        if (StateFolder.StoreIn(stateDir) is var store && File.Exists(store))
        {
            throw new StoreException($"[postgres] is set, but {store} has not been moved", "run: tokenmanagerd move-to-postgres")
            {
                IsBadInput = true,
            };
        }
    }

    /// <summary>Copies the store and compares the copy with it in one transaction, and then sets it aside.</summary>
    public static MoveResult Run(string stateDir, MasterKey key, PostgresSettings settings, TimeProvider time) =>
        StoreFaults.Guard(StateFolder.StoreIn(stateDir), () =>
        {
            var folder = StateFolder.Find(stateDir);
            using var held = folder.Lock();
            using var server = new PostgresServer(settings);
            var (source, old) = folder.AsOwner(() => StoreOpener.Open(folder, key, StoreFormat.Current));
            (string Summary, List<string> LeftBehind) moved;
            using (source)
            {
                StoreVerifier.Verify(source, key, StoreFormat.Current);
                moved = server.Write(target => Move(source, old, target, settings.HostName, key));
                folder.AsOwner(() => source.EmptyLog());
            }

            // Its refresh tokens are about to go stale, so no daemon may start on it by accident.
            using var owner = folder.AsOwner();
            var keptAt = new ReplacedStore(folder, [], Fault: null).SetAside(time.GetUtcNow())!;
            File.Delete(folder.Store);
            Reserve.Free(folder.ReserveFile);
            PosixFile.SyncFolderOf(folder.Store);
            return new MoveResult(moved.Summary, moved.LeftBehind, keptAt);
        });

    private static (string, List<string>) Move(
        Database source, KeyRing old, PostgresTransaction target, string host, MasterKey key)
    {
        var ring = PostgresFormat.Update(target, host, key, create: true);
        PostgresSetup.Exclude(target, host);

        // With the same epoch this store is there already, and only setting it aside is left to do.
        if (EventTable.Epoch(target) == EventTable.Epoch(source))
        {
            Require(TableCopy.AreSame(source, target), "it was moved before, and has changed since");
            return (PostgresFormat.Summary(target, host, ring), []);
        }

        if (target.Number($"SELECT (SELECT count(*) FROM jobs) + {Sequences.Last("audit")}") > 0)
        {
            throw new StoreException($"{host} has a store in {target.Name} already", "choose another host_name in [postgres]");
        }

        TableCopy.Copy(source, target);
        Require(TableCopy.AreSame(source, target), "the copy of its jobs, events or audit trail differs");
        HostTables.CopySecrets(source, old, target, ring);
        Require(Secrets(source, old).SequenceEqual(Secrets(target, ring)), "the copy of its access tokens differs");
        var leftBehind = CopyCredentials(source, old, target, ring);
        return (PostgresFormat.Summary(target, host, ring), leftBehind);
    }

    private static List<string> CopyCredentials(Database source, KeyRing old, ISql target, KeyRing ring)
    {
        var active = CredentialTable.Load(target, ring).Where(c => c.Lapse is null).Select(c => (c.Owner, c.Key)).ToHashSet();
        var isLeft = CredentialTable.Load(source, old).ToLookup(c => active.Contains((c.Owner, c.Key)));
        SharedCredentials.Apply(target, ring, isLeft[false].Select(credential => new Change.SaveCredential(credential)));
        var copies = CredentialTable.Load(target, ring).Select(Text).ToHashSet();
        Require(isLeft[false].Select(Text).All(copies.Contains), "the copy of its credentials differs");
        return [.. isLeft[true].Select(credential => $"{credential.Owner} at {credential.Key}")];

        static string Text(CredentialRecord credential) =>
            $"{credential.Owner} {credential.Key} {credential.RefreshToken?.Fingerprint()}"
            + JsonSerializer.Serialize(CredentialDocument.From(credential), Documents.Default.CredentialDocument);
    }

    private static IEnumerable<string?> Secrets(ISql database, KeyRing ring) => TokenTable.Load(database, ring)
        .Select(token => JsonSerializer.Serialize(TokenDocument.From(token), Documents.Default.TokenDocument))
        .Order(StringComparer.Ordinal)
        .Append(ListenerKeyTable.Load(database, ring)?.Fingerprint());

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new StoreException($"the store was not moved: {otherwise}", "take [postgres] out to go on with SQLite");
        }
    }
}
