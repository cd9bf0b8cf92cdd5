using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Sqlite;

/// <summary>The store's format. Its version is the number of migrations that have been applied, starting from nothing.</summary>
internal sealed class StoreFormat(IReadOnlyList<string> migrations)
{
    /// <summary>"TokM", in the file's header.</summary>
    private const int ApplicationId = 0x546f6b4d;

    public static StoreFormat Current { get; } = new(Migrations.All);

    public int Version => migrations.Count;

    /// <summary>Refuses a database that is not a store, or is a newer one.</summary>
    /// <returns>Its version.</returns>
    public int Recognise(Database database)
    {
        var version = database.Number("PRAGMA user_version") ?? 0;
        if (database.Number("PRAGMA application_id") != ApplicationId || version < 1)
        {
            throw StoreFaults.Foreign(database.Name);
        }

        return version <= Version ? (int)version : throw StoreFaults.Newer(database.Name, version, Version);
    }

    /// <summary>Applies what is missing, within the caller's transaction. A current store is not written to.</summary>
    public void Migrate(Database database, int from)
    {
        for (var version = from + 1; version <= Version; version++)
        {
            database.Script(migrations[version - 1]);
            database.Script($"PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {version}");
        }
    }
}
