using System.Data.Common;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

internal static class AuditTable
{
    private static readonly string Insert = $"""
        INSERT INTO audit (sequence, time, action, actor, owner, uid, detail, provider, name, job, token_id)
        VALUES ({Sequences.Last("audit")} + 1, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
        """;

    public static void Append(ISql database, AuditRecord record) => database.Execute(
        Insert,
        record.Time.UtcTicks, Spell(record.Action), record.Actor, record.Owner?.Name, record.Owner?.Uid, record.Detail,
        record.Credential?.Provider.ToString(), record.Credential?.Name.ToString(), record.Job?.ToString(), record.TokenId);

    public static IEnumerable<Numbered<AuditRecord>> Find(ISql database, AuditQuery query)
    {
        (string Test, object? Value)[] all =
        [
            ("sequence <", query.Before ?? long.MaxValue),
            ("time >=", query.Since?.UtcTicks),
            ("owner =", query.Owner?.Name),
            ("uid =", query.Owner?.Uid),
            ("provider =", query.Provider?.ToString()),
            ("job =", query.Job?.ToString()),
            ("token_id =", query.TokenId),
            ("action =", query.Action is { } action ? Spell(action) : null),
        ];
        var filters = all.Where(filter => filter.Value is not null).ToList();

        // Left to itself SQLite prefers the owner's index, and one owner may have nearly all of the records.
        var index = query switch
        {
            { TokenId: not null } => database.Through("audit_by_token"),
            { Job: not null } => database.Through("audit_by_job"),
            _ => "",
        };
        return database.Query(
            $"""
            SELECT sequence, time, action, actor, owner, uid, detail, provider, name, job, token_id FROM audit {index}
            WHERE {string.Join(" AND ", filters.Select((filter, i) => $"{filter.Test} ?{i + 2}"))} ORDER BY sequence DESC LIMIT ?1
            """,
            Read,
            [query.Limit, .. filters.Select(filter => filter.Value)]);
    }

    private static string Spell(AuditAction action) => action.ToString().ToLowerInvariant();

    private static Numbered<AuditRecord> Read(DbDataReader row) => new(
        row.GetInt64(0),
        new AuditRecord(
            row.GetTime(1),
            Enum.Parse<AuditAction>(row.GetString(2), ignoreCase: true),
            row.GetOptional(3),
            row.IsDBNull(4) ? null : row.GetOwner(4),
            row.GetString(6))
        {
            Credential = row.IsDBNull(7) ? null : Stored.Key(row.GetString(7), row.GetString(8)),
            Job = Stored.Job(row.GetOptional(9)),
            TokenId = row.GetOptional(10),
        });
}
