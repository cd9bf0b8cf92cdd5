using System.Data.Common;

namespace TokenManager.Storage.Tables;

/// <summary>
/// A transaction in either kind of database. The tables use only SQL that both know, with parameters ?1, ?2 and so on, and
/// finish reading one query before they make the next.
/// </summary>
internal interface ISql
{
    /// <summary>The database, as messages call it.</summary>
    string Name { get; }

    /// <summary>A failure may show only at a later call, or at the commit.</summary>
    void Execute(string sql, params ReadOnlySpan<object?> values);

    /// <returns>The first column of the first row, if there is one.</returns>
    long? Number(string sql, params ReadOnlySpan<object?> values);

    /// <summary>Reads rows one by one, as they are asked for.</summary>
    IEnumerable<T> Query<T>(string sql, Func<DbDataReader, T> read, params object?[] values);

    /// <summary>What follows a table's name to have it read through this index, where the planner must be told.</summary>
    string Through(string index);
}
