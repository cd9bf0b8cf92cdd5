using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Postgres;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Daemon.Configuration;

/// <summary>Where the store and its key are. This is the one place that chooses between the two kinds of store.</summary>
/// <param name="Postgres">Null for SQLite in the state folder.</param>
internal sealed record StoreLocation(string StateDir, string MasterKeyFile, PostgresSettings? Postgres)
{
    public MasterKey LoadKey() => MasterKey.Load(MasterKeyFile);

    public IStore Open(TimeProvider time) =>
        Shared() is { } postgres ? PostgresStore.Open(postgres, LoadKey(), time) : SqliteStore.Open(StateDir, LoadKey());

    public SetupResult Initialize() => Shared() is { } postgres
        ? PostgresSetup.Initialize(postgres, StateDir, MasterKeyFile)
        : StoreSetup.Initialize(StateDir, MasterKeyFile);

    /// <returns>One line on what was checked.</returns>
    public string Check() =>
        Shared() is { } postgres ? PostgresSetup.Check(postgres, LoadKey()) : SqliteStore.Check(StateDir, LoadKey());

    /// <returns>One line on what was done.</returns>
    public string RotateDataKey() => Shared() is { } postgres
        ? PostgresSetup.RotateDataKey(postgres, LoadKey())
        : KeyRotation.RotateDataKey(StateDir, LoadKey());

    public override string ToString() => Postgres?.ToString() ?? StateDir;

    private PostgresSettings? Shared()
    {
        if (Postgres is not null)
        {
            StoreMove.RequireMoved(StateDir);
        }

        return Postgres;
    }
}
