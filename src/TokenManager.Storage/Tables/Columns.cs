using System.Data.Common;

namespace TokenManager.Storage.Tables;

/// <summary>Reads the kinds of column that the tables share.</summary>
internal static class Columns
{
    /// <summary>Finds one credential's rows, given the values of <see cref="Credential"/>.</summary>
    public const string OfCredential = "WHERE owner = ?1 AND uid = ?2 AND provider = ?3 AND name = ?4";

    public static object?[] Credential(Owner owner, CredentialKey key) =>
        [owner.Name, owner.Uid, key.Provider.ToString(), key.Name.ToString()];

    public static string Parameters(int count) => string.Join(", ", Enumerable.Range(1, count).Select(i => $"?{i}"));

    /// <summary>An owner takes two columns: the name, then the uid.</summary>
    public static Owner GetOwner(this DbDataReader row, int column) =>
        new(row.GetString(column), checked((uint)row.GetInt64(column + 1)));

    /// <summary>Every number is stored in 64 bits.</summary>
    public static int GetCount(this DbDataReader row, int column) => checked((int)row.GetInt64(column));

    public static DateTimeOffset GetTime(this DbDataReader row, int column) => new(row.GetInt64(column), TimeSpan.Zero);

    public static string? GetOptional(this DbDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetString(column);

    public static Phase GetPhase(this DbDataReader row, int column) =>
        (Phase)row.GetCount(column) is var phase && Enum.IsDefined(phase) ? phase : throw new FormatException("no such phase");

    public static byte[] GetBlob(this DbDataReader row, int column) => row.GetFieldValue<byte[]>(column);
}
