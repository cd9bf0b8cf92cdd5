using System.Data.Common;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

/// <summary>Reads jobs within one transaction, and makes one instance of each owner, declaration and hold.</summary>
internal sealed class JobReader(ISql database)
{
    private const string Holds = "SELECT number, id, cause, since FROM holds";

    private Owner? lastOwner;

    public IEnumerable<JobRecord> All()
    {
        var holds = database.Query(Holds, ReadHold).ToDictionary();
        var declarations = database.Query("SELECT number, declaration FROM declarations", ReadDeclaration).ToDictionary();
        return database.Query(
            $"SELECT owner, uid, id, {JobWriter.Details} FROM jobs ORDER BY owner, uid, id",
            row => Read(
                row,
                Find(declarations, row.GetInt64(3), "declaration"),
                row.IsDBNull(9) ? null : Find(holds, row.GetInt64(9), "hold")));
    }

    public IEnumerable<HeldJob> Held(HeldJob? after, Owner? owner, int limit)
    {
        var from = owner ?? after?.Owner;
        var held = $"SELECT owner, uid, id, hold, by_scheduler, scheduler FROM jobs {database.Through("held_jobs")} "
            + "WHERE hold IS NOT NULL";
        var jobs = database.Query(
            owner is null
                ? $"{held} AND (owner, uid, id) > (?1, ?2, ?3) ORDER BY owner, uid, id LIMIT ?4"
                : $"{held} AND owner = ?1 AND uid = ?2 AND id > ?3 ORDER BY id LIMIT ?4",
            row => (
                Owner: OwnerOf(row), Id: JobId.Parse(row.GetString(2)).Value, Hold: row.GetInt64(3), By: SchedulerOf(row, 4, 5)),
            from?.Name ?? "", from?.Uid ?? 0, after?.Id.ToString() ?? "", limit).ToList();
        var holds = jobs.Select(job => job.Hold).Distinct()
            .SelectMany(number => database.Query($"{Holds} WHERE number = ?1", ReadHold, number))
            .ToDictionary();
        return jobs.Select(job => new HeldJob(job.Owner, job.Id, Find(holds, job.Hold, "hold"), job.By));
    }

    private static Name? SchedulerOf(DbDataReader row, int flag, int name) =>
        row.GetInt64(flag) == 0 ? null : row.GetOptional(name) is { } text ? Name.Parse(text).Value : Name.Default;

    private static (long, Declaration) ReadDeclaration(DbDataReader row) =>
        (row.GetInt64(0), DeclarationDocument.Decode(row.GetString(1)));

    private static (long, Hold) ReadHold(DbDataReader row) =>
        (row.GetInt64(0), new Hold(Guid.Parse(row.GetString(1)), RefusalDocument.Decode(row.GetString(2)), row.GetTime(3)));

    private JobRecord Read(DbDataReader row, Declaration declaration, Hold? hold) =>
        new(OwnerOf(row), JobId.Parse(row.GetString(2)).Value, declaration, row.GetTime(4))
        {
            Scheduler = SchedulerOf(row, 5, 15),
            RunSince = row.IsDBNull(16) ? null : row.GetTime(16),
            UrlsDigest = row.IsDBNull(17) ? 0 : row.GetInt64(17),
            Phase = row.GetPhase(6),
            PhaseSince = row.GetTime(7),
            Run = row.GetCount(8),
            Hold = hold,
            SeenAt = row.GetTime(10),
            AbandonAfter = row.IsDBNull(11) ? null : new TimeSpan(row.GetInt64(11)),
            RunName = row.GetOptional(12) is { } name ? RunName.Parse(name).Value : null,
            Tickets = Stored.Tickets(row.GetOptional(13)),
            Node = Stored.Node(row.GetOptional(14)),
        };

    // Rows come sorted by owner, so the last one is the only one worth remembering.
    private Owner OwnerOf(DbDataReader row) =>
        row.GetOwner(0) is var owner && owner == lastOwner ? lastOwner : lastOwner = owner;

    private T Find<T>(Dictionary<long, T> rows, long number, string what) =>
        rows.TryGetValue(number, out var row) ? row : throw StoreFaults.Damaged(database.Name, $"a job's {what} is missing");
}
