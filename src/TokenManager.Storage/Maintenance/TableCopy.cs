using System.Data.Common;
using System.Security.Cryptography;
using System.Text;
using TokenManager.Storage.Sqlite;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Maintenance;

/// <summary>Copies and compares, row by row, the tables that hold no secret and are alike in both kinds of store.</summary>
internal static class TableCopy
{
    private static readonly string[] Tables =
        ["epoch", "pruned", "declarations", "holds", "jobs", "events", "cursors", "audit", "refused_needs"];

    public static void Copy(Database source, ISql target)
    {
        foreach (var table in Tables)
        {
            var columns = ColumnsOf(source, table);
            var insert = $"INSERT INTO {table} ({string.Join(", ", columns)}) VALUES ({Columns.Parameters(columns.Count)})";
            target.Execute($"DELETE FROM {table}");
            foreach (var values in Rows(source, table, columns))
            {
                target.Execute(insert, values);
            }
        }
    }

    public static bool AreSame(Database source, ISql target) => Tables.All(table =>
        ColumnsOf(source, table) is var columns && Digest(Rows(source, table, columns)) == Digest(Rows(target, table, columns)));

    private static List<string> ColumnsOf(Database source, string table) =>
        [.. source.Query("SELECT name FROM pragma_table_info(?1)", row => row.GetString(0), table)];

    private static IEnumerable<object[]> Rows(ISql database, string table, List<string> columns) =>
        database.Query($"SELECT {string.Join(", ", columns)} FROM {table}", Values);

    private static object[] Values(DbDataReader row)
    {
        var values = new object[row.FieldCount];
        row.GetValues(values);
        return values;
    }

    // A sum, so that the order of the rows does not matter.
    private static UInt128 Digest(IEnumerable<object[]> rows) => rows
        .Select(values => Encoding.UTF8.GetBytes(string.Join('\0', values.Select(value => value is DBNull ? "\0" : value))))
        .Aggregate(UInt128.Zero, (sum, row) => sum + BitConverter.ToUInt128(SHA256.HashData(row)));
}
