using System.Data.Common;
using Microsoft.Data.Sqlite;
using SQLitePCL;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Sqlite;

/// <summary>One connection, for one thread at a time. It prepares each statement once; parameters are ?1, ?2 and so on.</summary>
internal sealed class Database : ISql, IDisposable
{
    private const int NoCheckpointOnClose = 1006;

    private readonly SqliteConnection connection;
    private readonly Dictionary<string, SqliteCommand> statements = [];

    private Database(string path, string name)
    {
        Name = name;
        var settings = new SqliteConnectionStringBuilder
        {
            DataSource = Path.GetFullPath(path),
            Mode = SqliteOpenMode.ReadWrite,
            Pooling = false,
            DefaultTimeout = 2,
        };
        connection = new SqliteConnection(settings.ConnectionString);
    }

    public string Name { get; }

    /// <summary>Opens a file that exists. Unless it is written to, closing leaves it and its log as they were.</summary>
    public static Database Open(string path, string? name = null)
    {
        NativeSqlite.Require();
        var database = new Database(path, name ?? path);
        try
        {
            // The last connection to close checkpoints the log and deletes it. Allow that only for a log that we created.
            var hadLog = File.Exists(path + "-wal");
            database.connection.Open();
            database.FoldLogOnClose(!hadLog);
            database.Script("""
                PRAGMA busy_timeout = 250; PRAGMA trusted_schema = OFF; PRAGMA temp_store = MEMORY;
                PRAGMA secure_delete = ON; PRAGMA synchronous = FULL;
                """);
            return database;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    public void FoldLogOnClose(bool fold) =>
        SqliteException.ThrowExceptionForRC(
            raw.sqlite3_db_config(connection.Handle, NoCheckpointOnClose, fold ? 0 : 1, out _), connection.Handle);

    /// <summary>Moves the log's pages into the file and empties it.</summary>
    /// <returns>False if a reader is in the way.</returns>
    public bool EmptyLog() => Number("PRAGMA wal_checkpoint(TRUNCATE)") == 0;

    /// <summary>Runs statements that are not worth keeping prepared.</summary>
    public void Script(string sql)
    {
        using var command = new SqliteCommand(sql, connection);
        command.ExecuteNonQuery();
    }

    public void Execute(string sql, params ReadOnlySpan<object?> values) => Bind(sql, values).ExecuteNonQuery();

    public long? Number(string sql, params ReadOnlySpan<object?> values) => Bind(sql, values).ExecuteScalar() as long?;

    public string Through(string index) => $"INDEXED BY {index}";

    public IEnumerable<T> Query<T>(string sql, Func<DbDataReader, T> read, params object?[] values)
    {
        using var row = Bind(sql, values).ExecuteReader();
        while (row.Read())
        {
            yield return read(row);
        }
    }

    /// <summary>Commits all that the work writes, or nothing.</summary>
    public T Write<T>(Func<T> work) => Transact("BEGIN IMMEDIATE", work, "COMMIT");

    public void Write(Action work) => Write(() =>
    {
        work();
        return true;
    });

    /// <summary>Runs the work on a snapshot of the store, and rolls back whatever it writes.</summary>
    public T Read<T>(Func<T> work) => Transact("BEGIN", work, "ROLLBACK");

    /// <summary>Copies one moment of this database into an empty one, which then needs no log beside it.</summary>
    public void CopyTo(Database copy)
    {
        // An exclusive connection needs no shared memory, which a network file system may not offer.
        copy.Script("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = MEMORY");
        connection.BackupDatabase(copy.connection);
        copy.Script("PRAGMA schema_version; PRAGMA journal_mode = DELETE");
    }

    public void Dispose()
    {
        foreach (var statement in statements.Values)
        {
            statement.Dispose();
        }

        connection.Dispose();
    }

    private T Transact<T>(string begin, Func<T> work, string end)
    {
        // In case the last rollback failed too.
        RollBack();
        Execute(begin);
        try
        {
            var result = work();
            Execute(end);
            return result;
        }
        catch
        {
            RollBack();
            throw;
        }
    }

    private void RollBack()
    {
        // After a full disk or an I/O error SQLite may have rolled back by itself. The first error is the one to report.
        if (raw.sqlite3_get_autocommit(connection.Handle) == 0)
        {
            _ = raw.sqlite3_exec(connection.Handle, "ROLLBACK");
        }
    }

    private SqliteCommand Bind(string sql, ReadOnlySpan<object?> values)
    {
        if (!statements.TryGetValue(sql, out var statement))
        {
            statements[sql] = statement = new SqliteCommand(sql, connection);
            for (var i = 1; i <= values.Length; i++)
            {
                statement.Parameters.Add(new SqliteParameter { ParameterName = $"?{i}" });
            }
        }

        for (var i = 0; i < values.Length; i++)
        {
            statement.Parameters[i].Value = values[i] ?? DBNull.Value;
        }

        return statement;
    }
}
