using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Postgres;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <summary><c>tokenmanagerd init</c>, <c>check</c> and <c>rotate-data-key</c>, for a store in PostgreSQL.</summary>
public static class PostgresSetup
{
    /// <summary>Makes the master key, the shared tables and this host's, each only if it is missing.</summary>
    public static SetupResult Initialize(PostgresSettings settings, string stateDir, string keyPath)
    {
        using var server = new PostgresServer(settings);
        var (shared, own) = server.Read(database => PostgresFormat.Recognise(database, settings.HostName));
        var hasKey = Path.Exists(keyPath);
        if (!hasKey && shared > 0)
        {
            throw new StoreException(
                $"there is a store in {settings}, but {keyPath} is missing, and no new key could open it",
                "copy the master key from a host that uses this database");
        }

        var key = hasKey
            ? MasterKey.Load(keyPath)
            : StoreSetup.CreateKey(StoreFaults.Guard(stateDir, () => StateFolder.Prepare(stateDir)), keyPath);
        server.Write(database => PostgresFormat.Update(database, settings.HostName, key, create: true));
        return new SetupResult(CreatedKey: !hasKey, CreatedStore: own == 0);
    }

    /// <summary>Verifies what this host's daemon would load without changing it, whether or not that is running.</summary>
    /// <returns>One line on what was checked.</returns>
    public static string Check(PostgresSettings settings, MasterKey key)
    {
        using var server = new PostgresServer(settings);
        return server.Read(database => PostgresFormat.Recognise(database, settings.HostName).Host switch
        {
            0 => throw PostgresFormat.Missing(database, settings.HostName),
            var version when KeyRingTable.Load(database, key) is var ring && version == PostgresFormat.Version =>
                PostgresFormat.Summary(database, settings.HostName, ring),
            var version => $"{settings}: the key ring opens; the daemon's next start migrates from format {version}",
        });
    }

    /// <summary>Encrypts every host's secrets with a new data key, in one transaction. All daemons must be stopped.</summary>
    /// <returns>One line on what was done.</returns>
    public static string RotateDataKey(PostgresSettings settings, MasterKey key)
    {
        using var server = new PostgresServer(settings);
        return server.Write(database =>
        {
            var (old, ring) = (PostgresFormat.Update(database, settings.HostName, key, create: false), KeyRing.Generate());
            var hosts = database.Query("SELECT name FROM hosts", row => row.GetString(0)).ToList();
            hosts.ForEach(host => Exclude(database, host));
            var credentials = CredentialTable.Load(database, old);
            credentials.ForEach(credential => CredentialTable.Save(database, ring, credential));
            foreach (var host in hosts)
            {
                database.Execute("SELECT set_config('search_path', ?1, true)", PostgresFormat.SearchPath(host));
                HostTables.CopySecrets(database, old, database, ring);
            }

            KeyRingTable.Replace(database, ring, key);
            return $"{settings} has a new data key: credentials {credentials.Count}, hosts {hosts.Count}";
        });
    }

    /// <summary>Refuses to go on while the host's daemon runs. One that is only cut off can write nothing afterwards.</summary>
    internal static void Exclude(ISql database, string host)
    {
        // Maintenance reads and encrypts for long stretches between statements, and no daemon of this host waits for it.
        database.Execute("SET LOCAL idle_in_transaction_session_timeout = '10min'");
        if (database.Number("SELECT pg_try_advisory_xact_lock(?1)::int::bigint", PostgresFormat.LockOf(host)) == 0)
        {
            throw PostgresFormat.InUse(database.Name, host);
        }

        database.Execute("UPDATE hosts SET daemon = NULL WHERE name = ?1", host);
    }
}
