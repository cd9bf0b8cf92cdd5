namespace TokenManager.Storage;

/// <summary>Writes jobs within one transaction, and looks each declaration and hold up only once.</summary>
internal sealed class JobWriter(Database database)
{
    private readonly Dictionary<string, long> declarations = [];
    private readonly Dictionary<Guid, long> holds = [];

    public void Save(JobRecord job) => database.Execute(
        """
        INSERT OR REPLACE INTO jobs
            (owner, uid, id, declaration, added_at, by_scheduler, phase, phase_since, run, hold, seen_at, abandon_after,
            run_name, tickets)
        VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)
        """,
        job.Owner.Name, job.Owner.Uid, job.Id.ToString(), NumberOf(job.Declaration), job.AddedAt.UtcTicks, job.ByScheduler,
        (int)job.Phase, job.PhaseSince.UtcTicks, job.Run, job.Hold is null ? null : NumberOf(job.Hold), job.SeenAt.UtcTicks,
        job.AbandonAfter?.Ticks, job.RunName?.ToString(), Stored.Text(job.Tickets));

    public void Delete(Owner owner, JobId id) =>
        database.Execute("DELETE FROM jobs WHERE owner = ?1 AND uid = ?2 AND id = ?3", owner.Name, owner.Uid, id.ToString());

    public void Prune()
    {
        // One scan now and then costs less than an index that every save of a job would have to keep.
        database.Execute("DELETE FROM declarations WHERE number NOT IN (SELECT declaration FROM jobs)");
        database.Execute(
            "DELETE FROM holds WHERE number NOT IN (SELECT hold FROM jobs INDEXED BY held_jobs WHERE hold IS NOT NULL)");
        declarations.Clear();
        holds.Clear();
    }

    private long NumberOf(Declaration declaration)
    {
        if (!declarations.TryGetValue(declaration.Digest, out var number))
        {
            declarations[declaration.Digest] = number =
                database.Number("SELECT number FROM declarations WHERE digest = ?1", declaration.Digest)
                ?? Insert(
                    "INSERT INTO declarations (digest, declaration) VALUES (?1, ?2)",
                    declaration.Digest, DeclarationDocument.Encode(declaration));
        }

        return number;
    }

    private long NumberOf(Hold hold)
    {
        if (!holds.TryGetValue(hold.Id, out var number))
        {
            holds[hold.Id] = number =
                database.Number("SELECT number FROM holds WHERE id = ?1", hold.Id.ToString())
                ?? Insert(
                    "INSERT INTO holds (id, cause, since) VALUES (?1, ?2, ?3)",
                    hold.Id.ToString(), RefusalDocument.Encode(hold.Cause), hold.Since.UtcTicks);
        }

        return number;
    }

    private long Insert(string sql, params ReadOnlySpan<object?> values)
    {
        database.Execute(sql, values);
        return database.Number("SELECT last_insert_rowid()")!.Value;
    }
}
