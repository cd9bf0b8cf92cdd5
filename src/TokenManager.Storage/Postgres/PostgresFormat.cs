using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Postgres;

/// <summary>Recognises, creates and migrates the shared schema and one host's own, within the caller's transaction.</summary>
internal static class PostgresFormat
{
    private const string SharedSchema = "token_manager";

    public static int Version => PostgresMigrations.All.Count;

    public static string SearchPath(string host) => $"{SchemaOf(host)}, {SharedSchema}";

    /// <summary>The advisory lock that a host's daemon holds while it runs.</summary>
    public static long LockOf(string host) =>
        BinaryPrimitives.ReadInt64LittleEndian(SHA256.HashData(Encoding.UTF8.GetBytes(SchemaOf(host))));

    /// <summary>Refuses a newer store.</summary>
    /// <returns>The versions, with 0 for a schema that does not exist.</returns>
    public static (int Shared, int Host) Recognise(ISql database, string host)
    {
        if (database.Number($"SELECT count(to_regclass('{SharedSchema}.format'))") == 0)
        {
            return (0, 0);
        }

        var version = database.Number("SELECT version FROM format") ?? throw StoreFaults.Foreign(database.Name);
        return version > Version
            ? throw StoreFaults.Newer(database.Name, version, Version)
            : ((int)version, (int)(database.Number("SELECT format FROM hosts WHERE name = ?1", host) ?? 0));
    }

    public static StoreException Missing(ISql database, string host) =>
        new($"{database.Name} has no store for the host {host}", "run: tokenmanagerd init") { IsBadInput = true };

    /// <summary>Brings both schemas to the current format, and the key ring under the current master key.</summary>
    /// <param name="create">Make what is missing, rather than refuse.</param>
    public static KeyRing Update(PostgresTransaction database, string host, MasterKey key, bool create)
    {
        // No host has the empty name, so this lock is free to keep two of these apart.
        database.Execute("SELECT pg_advisory_xact_lock(?1)", LockOf(""));
        var (shared, own) = Recognise(database, host);
        if (own == 0 && !create)
        {
            throw Missing(database, host);
        }

        var ring = shared == 0 ? KeyRing.Generate() : KeyRingTable.Load(database, key);
        if (shared == 0)
        {
            database.Script($"""
                CREATE SCHEMA {SharedSchema};
                CREATE TABLE {SharedSchema}.format (version BIGINT NOT NULL);
                INSERT INTO {SharedSchema}.format (version) VALUES (0);
                """);
        }

        foreach (var (script, _) in PostgresMigrations.All.Skip(shared))
        {
            database.Script($"SET LOCAL search_path = {SharedSchema}; {script}; UPDATE format SET version = version + 1");
        }

        database.Script("SET LOCAL search_path = DEFAULT");
        if (own == 0)
        {
            database.Script($"CREATE SCHEMA {SchemaOf(host)}");
            database.Execute("INSERT INTO hosts (name, format) VALUES (?1, 0)", host);
        }

        foreach (var (_, script) in PostgresMigrations.All.Skip(own))
        {
            database.Script(script);
            database.Execute("UPDATE hosts SET format = format + 1 WHERE name = ?1", host);
        }

        if (own == 0)
        {
            EventTable.StartEpoch(database);
        }

        if (shared == 0 || !KeyRingTable.IsUnderCurrent(database, key))
        {
            KeyRingTable.Replace(database, ring, key);
        }

        return ring;
    }

    public static StoreException InUse(string database, string host) => new(
        $"the store of {Printable.Excerpt(host)} in {database} is in use by a tokenmanagerd",
        "stop that one first; each daemon needs its own host_name in [postgres]");

    public static string Summary(ISql database, string host, KeyRing ring) =>
        $"{database.Name}, as {host}: format {Version}, {HostTables.Count(database, ring)}";

    private static string SchemaOf(string host) => PostgresSettings.IsHostName(host) || host.Length == 0
        ? $"\"{SharedSchema}_{host}\""
        : throw new FormatException("not a host's name");
}
