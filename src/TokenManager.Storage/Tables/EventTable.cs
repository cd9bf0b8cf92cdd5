using System.Data.Common;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

/// <summary>The events, the epoch that their numbers belong to, and the daemon's own cursors.</summary>
internal static class EventTable
{
    private const string Select = "SELECT sequence, kind, time, owner, uid, jobs, cause, scheduler FROM events";

    public static string Epoch(ISql database) =>
        database.Query("SELECT epoch FROM epoch", row => row.GetString(0)).FirstOrDefault()
        ?? throw StoreFaults.Damaged(database.Name, "it has no epoch");

    public static void StartEpoch(ISql database)
    {
        database.Execute("DELETE FROM epoch");
        database.Execute("INSERT INTO epoch (epoch) VALUES (?1)", Guid.NewGuid().ToString("N"));
    }

    public static void Append(ISql database, Event item) => database.Execute(
        $"""
        INSERT INTO events (sequence, kind, time, owner, uid, jobs, cause, scheduler)
        VALUES ({Sequences.Last("events")} + 1, ?1, ?2, ?3, ?4, ?5, ?6, ?7)
        """,
        item.Kind.ToString(), item.Time.UtcTicks, item.Owner.Name, item.Owner.Uid, string.Join(' ', item.Jobs),
        item.Cause is null ? null : RefusalDocument.Encode(item.Cause), item.Scheduler?.ToString());

    public static EventPage Page(ISql database, long after, Owner? owner, int limit) => new(
        [.. After(database, after, owner, limit)],
        database.Number("SELECT events FROM pruned") ?? throw StoreFaults.Damaged(database.Name, "its events have no numbering"),
        database.Number($"SELECT {Sequences.Last("events")}") ?? 0);

    public static IEnumerable<Numbered<Event>> After(ISql database, long after, Owner? owner, int limit) => owner is null
        ? database.Query($"{Select} WHERE sequence > ?1 ORDER BY sequence LIMIT ?2", Read, after, limit)
        : database.Query(
            $"{Select} WHERE sequence > ?1 AND owner = ?3 AND uid = ?4 ORDER BY sequence LIMIT ?2",
            Read, after, limit, owner.Name, owner.Uid);

    public static void Prune(ISql database, int keep, long unreadAfter)
    {
        var through = Math.Min((database.Number($"SELECT {Sequences.Last("events")}") ?? 0) - keep, unreadAfter);
        database.Execute("UPDATE pruned SET events = ?1 WHERE events < ?1", through);
        database.Execute("DELETE FROM events WHERE sequence <= ?1", through);
    }

    public static void SaveCursor(ISql database, string reader, long sequence) => database.Execute(
        "INSERT INTO cursors (reader, sequence) VALUES (?1, ?2) ON CONFLICT (reader) DO UPDATE SET sequence = ?2",
        reader, sequence);

    public static Dictionary<string, long> Cursors(ISql database) =>
        database.Query("SELECT reader, sequence FROM cursors", row => (row.GetString(0), row.GetInt64(1))).ToDictionary();

    private static Numbered<Event> Read(DbDataReader row) => new(
        row.GetInt64(0),
        new Event(
            Enum.Parse<EventKind>(row.GetString(1)),
            row.GetTime(2),
            row.GetOwner(3),
            [.. Stored.Words(row.GetString(5)).Select(id => JobId.Parse(id).Value)],
            row.GetOptional(6) is { } cause ? RefusalDocument.Decode(cause) : null)
        {
            Scheduler = row.GetOptional(7) is { } scheduler ? Name.Parse(scheduler).Value : null,
        });
}
