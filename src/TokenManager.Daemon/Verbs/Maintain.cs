using TokenManager.Core.Persistence;
using TokenManager.Daemon.Configuration;
using TokenManager.Storage.Maintenance;

namespace TokenManager.Daemon.Verbs;

/// <summary>The verbs that do one thing to the store and exit.</summary>
internal static class Maintain
{
    public static void Init(StoreLocation store)
    {
        var made = store.Initialize();
        Say(made.CreatedKey
            ? $"Created the master key {store.MasterKeyFile}. Keep a copy apart from your backups: nothing opens without it."
            : $"The master key {store.MasterKeyFile} exists, and is kept.");
        Say(made.CreatedStore ? $"Created the store in {store}." : $"The store in {store} exists, and is kept.");
    }

    public static void Check(string path)
    {
        var configuration = ConfigurationFile.Load(path);
        var (stateDir, keyFile, _) = configuration.Store;
        if (DaemonAccount.Become(stateDir))
        {
            configuration = ConfigurationFile.Load(path);
        }

        foreach (var warning in configuration.Warnings())
        {
            new Problem(warning, "").WriteTo(Console.Error, "warning");
        }

        var stored = IsAbsent(keyFile) && (IsAbsent(stateDir) || IsEmpty(stateDir)) ? null : configuration.Store.Check();
        Say($"{path} is valid.");
        Say(stored ?? $"There is no master key and no store yet. Run: tokenmanagerd init --config {Printable.ShellWord(path)}");
    }

    public static void Backup(StoreLocation store, string file)
    {
        RequireSqlite(store, "use pg_dump, or the server's own backups");
        Say(StoreBackup.Write(store.StateDir, store.LoadKey(), file));
    }

    public static void Restore(StoreLocation store, string file)
    {
        RequireSqlite(store, "stop every daemon and use pg_restore; token-manager.toml(5) has the step that must follow");
        var restored = StoreRestore.Run(store.StateDir, store.LoadKey(), file, TimeProvider.System);
        Say($"Restored {restored.Jobs} jobs and {restored.Confirmed + restored.Unconfirmed + restored.Lapsed} credentials "
            + $"from {file}.");
        SayIf(restored.Lapsed > 0, $"{restored.Lapsed} of them have lapsed.");
        SayIf(
            restored.Confirmed > 0,
            $"{restored.Confirmed} of them have their newest refresh token, as the replaced store shows.");
        SayIf(
            restored.Unconfirmed > 0,
            $"{restored.Unconfirmed} of them have the backup's refresh token. One that has rotated since will lapse, and its "
                + "owner must log in again.");
        SayIf(
            restored.LeftBehind > 0, $"{restored.LeftBehind} logins are newer than the backup. Their owners must log in again.");
        SayIf(restored.ReplacedFault is not null, $"The replaced store could not be read: {restored.ReplacedFault}");
        SayIf(
            restored.ReplacedPath is not null,
            $"The replaced store is kept as {restored.ReplacedPath}. Delete it once all is well.");
        Audit(store, AuditAction.Restore, $"from {Path.GetFullPath(file)}; what happened after that backup is not recorded here");
    }

    public static void RotateMasterKey(StoreLocation store)
    {
        RequireSqlite(
            store, "put one new key (openssl rand -base64 32) on a line above the old on every host, and then restart a daemon");
        KeyRotation.RotateMasterKey(store.StateDir, store.MasterKeyFile, Say);
        Say($"Keep a copy of the new {store.MasterKeyFile} apart from your backups.");
        Audit(store, AuditAction.Rotate, "the master key");
    }

    public static void RotateDataKey(StoreLocation store)
    {
        Say(store.RotateDataKey());
        Audit(store, AuditAction.Rotate, "the data key");
    }

    public static void MoveToPostgres(StoreLocation store)
    {
        var postgres = store.Postgres
            ?? throw new BadInputException("the configuration names no database", "add a [postgres] section, and run this again");
        var moved = StoreMove.Run(store.StateDir, store.LoadKey(), postgres, TimeProvider.System);
        Say($"Moved and verified. In {moved.Summary}.");
        foreach (var login in moved.LeftBehind)
        {
            Say($"The login of {login} was not moved: the one from another host takes its place.");
        }

        Say($"The SQLite store is kept as {moved.KeptAt}. Delete it once all is well.");
    }

    private static void RequireSqlite(StoreLocation store, string instead)
    {
        if (store.Postgres is not null)
        {
            throw new BadInputException($"this command is for SQLite, and the store is in {store}", instead);
        }
    }

    private static void Audit(StoreLocation location, AuditAction action, string detail)
    {
        var record = new AuditRecord(TimeProvider.System.GetUtcNow(), action, Environment.UserName, null, Printable.Line(detail));
        try
        {
            using var store = location.Open(TimeProvider.System);
            store.CommitAsync([new Change.AppendAudit(record)]).GetAwaiter().GetResult();
        }
        catch (StoreException e)
        {
            // The daemon may have started meanwhile. The work is done, and a failure now would make the operator repeat it.
            new Problem($"it is done, but is not in the audit trail: {e.Message}", "").WriteTo(Console.Error, "warning");
        }
    }

    // Not the same as !Exists, which is also true of what this account may not look at.
    private static bool IsAbsent(string path)
    {
        try
        {
            File.GetAttributes(path);
            return false;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return e is FileNotFoundException or DirectoryNotFoundException;
        }
    }

    private static bool IsEmpty(string folder)
    {
        try
        {
            return !Directory.EnumerateFileSystemEntries(folder).Any();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private static void Say(string line) => Console.WriteLine(Printable.Line(line));

    private static void SayIf(bool condition, string line)
    {
        if (condition)
        {
            Say(line);
        }
    }
}
