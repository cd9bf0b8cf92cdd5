using Microsoft.Data.Sqlite;

namespace TokenManager.Storage;

/// <summary>Reads jobs within one transaction, and makes one instance of each owner, declaration and hold.</summary>
internal sealed class JobReader(Database database)
{
    private const string HeldJobs = "SELECT owner, uid, id, hold FROM jobs INDEXED BY held_jobs WHERE hold IS NOT NULL";

    private readonly Dictionary<long, Declaration> declarations = [];
    private readonly Dictionary<long, Hold> holds = [];
    private Owner? lastOwner;

    public IEnumerable<JobRecord> All() => database.Query(
        """
        SELECT owner, uid, id, declaration, added_at, by_scheduler, phase, phase_since, run, hold, seen_at, abandon_after,
            run_name, tickets
        FROM jobs ORDER BY owner, uid, id
        """,
        row => new JobRecord(OwnerOf(row), JobId.Parse(row.GetString(2)).Value, DeclarationOf(row.GetInt64(3)), row.GetTime(4))
        {
            ByScheduler = row.GetBoolean(5),
            Phase = row.GetPhase(6),
            PhaseSince = row.GetTime(7),
            Run = row.GetInt32(8),
            Hold = row.IsDBNull(9) ? null : HoldOf(row.GetInt64(9)),
            SeenAt = row.GetTime(10),
            AbandonAfter = row.IsDBNull(11) ? null : new TimeSpan(row.GetInt64(11)),
            RunName = row.GetOptional(12) is { } name ? RunName.Parse(name).Value : null,
            Tickets = Stored.Tickets(row.GetOptional(13)),
        });

    public IEnumerable<HeldJob> Held(HeldJob? after, Owner? owner, int limit)
    {
        var from = owner ?? after?.Owner;
        return database.Query(
            owner is null
                ? $"{HeldJobs} AND (owner, uid, id) > (?1, ?2, ?3) ORDER BY owner, uid, id LIMIT ?4"
                : $"{HeldJobs} AND owner = ?1 AND uid = ?2 AND id > ?3 ORDER BY id LIMIT ?4",
            row => new HeldJob(OwnerOf(row), JobId.Parse(row.GetString(2)).Value, HoldOf(row.GetInt64(3))),
            from?.Name ?? "", from?.Uid ?? 0, after?.Id.ToString() ?? "", limit);
    }

    // Rows come sorted by owner, so the last one is the only one worth remembering.
    private Owner OwnerOf(SqliteDataReader row) =>
        row.GetOwner(0) is var owner && owner == lastOwner ? lastOwner : lastOwner = owner;

    private Declaration DeclarationOf(long number) => declarations.TryGetValue(number, out var declaration)
        ? declaration
        : declarations[number] = database
            .Query("SELECT declaration FROM declarations WHERE number = ?1", ReadDeclaration, number)
            .FirstOrDefault() ?? throw Faults.Damaged(database.Name, "a job's declaration is missing");

    private Hold HoldOf(long number) => holds.TryGetValue(number, out var hold)
        ? hold
        : holds[number] = database
            .Query("SELECT id, cause, since FROM holds WHERE number = ?1", ReadHold, number)
            .FirstOrDefault() ?? throw Faults.Damaged(database.Name, "a job's hold is missing");

    private static Declaration ReadDeclaration(SqliteDataReader row) => DeclarationDocument.Decode(row.GetString(0));

    private static Hold ReadHold(SqliteDataReader row) =>
        new(Guid.Parse(row.GetString(0)), RefusalDocument.Decode(row.GetString(1)), row.GetTime(2));
}
