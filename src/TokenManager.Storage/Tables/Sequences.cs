namespace TokenManager.Storage.Tables;

/// <summary>
/// Numbers the rows of a table from 1, with no gap and no number used twice. A database's own sequence would skip those of a
/// transaction that failed. Only one daemon writes to each such table.
/// </summary>
internal static class Sequences
{
    /// <summary>An expression for the newest number that has been used.</summary>
    public static string Last(string table) => $"coalesce(({Highest(table, "sequence")}), (SELECT {table} FROM pruned))";

    /// <summary>Avoids max(), for which PostgreSQL would scan the table if its statistics are from when it was empty.</summary>
    public static string Highest(string table, string column) => $"SELECT {column} FROM {table} ORDER BY {column} DESC LIMIT 1";
}
