using System.Data.Common;
using System.Text;
using Npgsql;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Postgres;

/// <summary>One transaction. Writes are sent in batches, so that a thousand jobs do not cost a thousand round trips.</summary>
internal sealed class PostgresTransaction(NpgsqlConnection connection, string name) : ISql, IDisposable
{
    private const int BatchSize = 500;

    private readonly NpgsqlBatch batch = new(connection);

    public string Name => name;

    public void Execute(string sql, params ReadOnlySpan<object?> values)
    {
        var command = new NpgsqlBatchCommand(sql.Replace('?', '$'));
        Bind(command.Parameters, values);
        batch.BatchCommands.Add(command);
        if (batch.BatchCommands.Count == BatchSize)
        {
            Flush();
        }
    }

    public long? Number(string sql, params ReadOnlySpan<object?> values) =>
        Query(sql, row => row.IsDBNull(0) ? (long?)null : row.GetInt64(0), values.ToArray()).FirstOrDefault();

    public IEnumerable<T> Query<T>(string sql, Func<DbDataReader, T> read, params object?[] values)
    {
        Flush();
        using var command = new NpgsqlCommand(sql.Replace('?', '$'), connection);
        Bind(command.Parameters, values);
        using var row = command.ExecuteReader();
        while (row.Read())
        {
            yield return read(row);
        }
    }

    public string Through(string index) => "";

    /// <summary>Runs several statements that have no parameters.</summary>
    public void Script(string sql)
    {
        Flush();
        using var command = new NpgsqlCommand(sql, connection);
        command.ExecuteNonQuery();
    }

    public void Flush()
    {
        if (batch.BatchCommands.Count > 0)
        {
            batch.ExecuteNonQuery();
            batch.BatchCommands.Clear();
        }
    }

    public void Dispose() => batch.Dispose();

    private static void Bind(NpgsqlParameterCollection parameters, ReadOnlySpan<object?> values)
    {
        foreach (var value in values)
        {
            parameters.Add(value switch
            {
                null or DBNull => new NpgsqlParameter { Value = DBNull.Value },
                string text => new NpgsqlParameter<string> { TypedValue = Storable(text) },
                byte[] bytes => new NpgsqlParameter<byte[]> { TypedValue = bytes },
                _ => new NpgsqlParameter<long> { TypedValue = Convert.ToInt64(value, null) },
            });
        }
    }

    // PostgreSQL refuses a NUL and half a surrogate pair, and a change that can never be saved would block all that follow it.
    private static string Storable(string text) =>
        (Ascii.IsValid(text) ? text : Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text))).Replace('\0', '\ufffd');
}
