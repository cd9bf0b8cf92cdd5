using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

/// <summary>Writes jobs within one transaction, and looks each declaration and hold up only once.</summary>
internal sealed class JobWriter(ISql database)
{
    /// <summary>A job's columns after those of its key, in the order in which they are written and read.</summary>
    public const string Details =
        "declaration, added_at, by_scheduler, phase, phase_since, run, hold, seen_at, abandon_after, run_name, tickets, node, "
        + "scheduler, run_since, urls_digest";

    private static readonly string Values = string.Join(", ", Details.Split(',').Select((_, i) => $"?{i + 4}"));
    private static readonly string Upsert = $"""
        INSERT INTO jobs (owner, uid, id, {Details}) VALUES (?1, ?2, ?3, {Values})
        ON CONFLICT (owner, uid, id) DO UPDATE SET ({Details}) = ({Values})
        """;

    private readonly Dictionary<string, long> declarations = [];
    private readonly Dictionary<Guid, long> holds = [];

    public void Save(JobRecord job) => database.Execute(
        Upsert,
        job.Owner.Name, job.Owner.Uid, job.Id.ToString(), NumberOf(job.Declaration), job.AddedAt.UtcTicks,
        job.Scheduler is not null, (int)job.Phase, job.PhaseSince.UtcTicks, job.Run,
        job.Hold is null ? null : NumberOf(job.Hold), job.SeenAt.UtcTicks, job.AbandonAfter?.Ticks, job.RunName?.ToString(),
        Stored.Text(job.Tickets), job.Node?.ToString(), job.Scheduler?.ToString(), job.RunSince?.UtcTicks,
        job.UrlsDigest == 0 ? null : job.UrlsDigest);

    public void Delete(Owner owner, JobId id) =>
        database.Execute("DELETE FROM jobs WHERE owner = ?1 AND uid = ?2 AND id = ?3", owner.Name, owner.Uid, id.ToString());

    public void Prune()
    {
        // One scan now and then costs less than an index that every save of a job would have to keep.
        DeleteAllBut("declarations", "SELECT declaration FROM jobs");
        DeleteAllBut("holds", $"SELECT hold FROM jobs {database.Through("held_jobs")} WHERE hold IS NOT NULL");
        declarations.Clear();
        holds.Clear();
    }

    // Two statements: with statistics from an empty table, PostgreSQL would plan a join that takes quadratic time.
    private void DeleteAllBut(string table, string inUse)
    {
        foreach (var number in database.Query($"SELECT number FROM {table} EXCEPT {inUse}", row => row.GetInt64(0)).ToList())
        {
            database.Execute($"DELETE FROM {table} WHERE number = ?1", number);
        }
    }

    private long NumberOf(Declaration declaration)
    {
        if (!declarations.TryGetValue(declaration.Digest, out var number))
        {
            declarations[declaration.Digest] = number =
                database.Number("SELECT number FROM declarations WHERE digest = ?1", declaration.Digest)
                ?? Insert("declarations", "digest, declaration", declaration.Digest, DeclarationDocument.Encode(declaration));
        }

        return number;
    }

    private long NumberOf(Hold hold)
    {
        if (!holds.TryGetValue(hold.Id, out var number))
        {
            holds[hold.Id] = number =
                database.Number("SELECT number FROM holds WHERE id = ?1", hold.Id.ToString())
                ?? Insert("holds", "id, cause, since", $"{hold.Id}", RefusalDocument.Encode(hold.Cause), hold.Since.UtcTicks);
        }

        return number;
    }

    private long Insert(string table, string columns, params ReadOnlySpan<object?> values)
    {
        var number = (database.Number(Sequences.Highest(table, "number")) ?? 0) + 1;
        database.Execute(
            $"INSERT INTO {table} (number, {columns}) VALUES ({Columns.Parameters(values.Length + 1)})", [number, .. values]);
        return number;
    }
}
