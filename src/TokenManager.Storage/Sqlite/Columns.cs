using Microsoft.Data.Sqlite;

namespace TokenManager.Storage;

/// <summary>Reads the kinds of column that the tables share.</summary>
internal static class Columns
{
    /// <summary>An owner takes two columns: the name, then the uid.</summary>
    public static Owner GetOwner(this SqliteDataReader row, int column) =>
        new(row.GetString(column), checked((uint)row.GetInt64(column + 1)));

    public static DateTimeOffset GetTime(this SqliteDataReader row, int column) => new(row.GetInt64(column), TimeSpan.Zero);

    public static string? GetOptional(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetString(column);

    public static Phase GetPhase(this SqliteDataReader row, int column) =>
        (Phase)row.GetInt32(column) is var phase && Enum.IsDefined(phase) ? phase : throw new FormatException("no such phase");

    public static byte[] GetBlob(this SqliteDataReader row, int column) => row.GetFieldValue<byte[]>(column);
}
