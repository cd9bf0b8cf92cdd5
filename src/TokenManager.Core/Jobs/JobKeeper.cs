using System.Net;
using TokenManager.Core.Holds;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;

namespace TokenManager.Core.Jobs;

/// <summary>Jobs to add, all with one declaration.</summary>
public sealed record Submission(IReadOnlyList<JobId> Ids, Declaration Declaration)
{
    /// <summary>Null if the owner adds them.</summary>
    public Name? Scheduler { get; init; }

    public bool ValidateOnly { get; init; }

    /// <summary>
    /// Add the jobs as held if the logins do not cover them, rather than refuse. For jobs that are already in a queue.
    /// </summary>
    public bool AcceptHeld { get; init; }

    public TimeSpan? AbandonAfter { get; init; }

    /// <inheritdoc cref="JobRecord.UrlsDigest"/>
    public long UrlsDigest { get; init; }
}

public sealed record Submitted(int Added, IReadOnlyList<string> Warnings);

/// <summary>
/// Adds, moves and ends one owner's jobs. Each call changes all of its jobs or none, and returns once that is durable.
/// </summary>
public sealed class JobKeeper
{
    private readonly JobUndo undo;

    internal JobKeeper(OwnerContext context) => undo = new JobUndo(context);

    public Task<Result<Submitted>> AddAsync(Submission submission) =>
        undo.DurablyAsync(submission.Ids, state => Add(state, submission));

    /// <returns>How many jobs changed their phase.</returns>
    public Task<Result<int>> SetPhaseAsync(
        IReadOnlyList<JobId> ids, Phase phase, Caller caller, RunName? run = null, IPAddress? node = null) =>
        undo.DurablyAsync(ids, state => SetPhase(state, ids, phase, run, node, caller));

    /// <returns>How many of the jobs existed.</returns>
    public Task<Result<int>> EndAsync(IReadOnlyList<JobId> ids, Caller caller) =>
        undo.DurablyAsync(ids, state => End(state, ids, caller));

    private static bool MayMove(Caller caller, JobRecord job) =>
        caller.Schedules(job.Scheduler) || (caller.Account == job.Owner && job.Scheduler is null);

    private static Result<Submitted> Add(OwnerState state, Submission submission)
    {
        submission = submission with { Declaration = state.Grants.Pin(submission.Declaration) };
        var known = submission.Ids.Select(state.Jobs.Find).OfType<Job>().ToList();
        var fresh = submission.Ids.Where(id => state.Jobs.Find(id) is null).Distinct().ToList();
        var blocker = state.Grants.Blocker(submission.Declaration.Needs);
        if (SubmissionValidator.Refuse(state, submission, known, fresh.Count, blocker) is { } refusal)
        {
            return refusal;
        }

        var warnings = SubmissionValidator.Warnings(state, submission.Declaration).ToList();
        if (submission.ValidateOnly)
        {
            return new Submitted(0, warnings);
        }

        known.ForEach(job => Abandonment.Seen(state, job));
        var (scheduler, abandonAfter) = (submission.Scheduler, submission.AbandonAfter);
        var adopted = known.Distinct().Where(job => scheduler is not null && job.Record.Scheduler is null).ToList();
        foreach (var job in adopted)
        {
            // An owner who took the id first must not keep a phase of their own choosing.
            state.Save(job, job.Record with { Scheduler = scheduler, AbandonAfter = abandonAfter, Tickets = [] });
            Move(state, job, Phase.Queued, null, null);
        }

        HoldEvaluator.AnnounceHolds(state, adopted);

        var now = state.Clock.Now;
        var added = fresh.ConvertAll(id => state.Jobs.Add(new JobRecord(state.Owner, id, submission.Declaration, now)
        {
            Scheduler = scheduler,
            AbandonAfter = abandonAfter,
            UrlsDigest = submission.UrlsDigest,
        }));
        foreach (var job in added)
        {
            state.Save(job, job.Record);
            Abandonment.Expect(state, job);
        }

        HoldEvaluator.Review(state, added.Concat(known).Distinct());
        return new Submitted(added.Count, warnings);
    }

    private static Result<int> SetPhase(
        OwnerState state, IReadOnlyList<JobId> ids, Phase phase, RunName? run, IPAddress? node, Caller caller)
    {
        var jobs = new List<Job>(ids.Count);
        HoldEvaluator.CatchUp(state, ids);
        foreach (var id in ids)
        {
            switch (state.Jobs.Find(id))
            {
                case null:
                    return Refusals.NoJob(id);
                case var job when !MayMove(caller, job.Record):
                    return Refusals.OthersJob(job.Record);
                case { Record.Hold.Cause: var cause } job when phase != Phase.Queued:
                    return Refusals.IsHeld(job.Id, cause);
                case var job:
                    jobs.Add(job);
                    break;
            }
        }

        jobs.ForEach(job => Abandonment.Seen(state, job));
        var moved = jobs.Count(job => Move(state, job, phase, run, node));
        HoldEvaluator.Review(state, phase == Phase.Queued ? jobs.Distinct() : []);
        return moved;
    }

    private static bool Move(OwnerState state, Job job, Phase phase, RunName? run, IPAddress? node)
    {
        var now = state.Clock.Now;
        var moved = Runs.Move(job.Record, phase, run, node, now);
        if (ReferenceEquals(moved, job.Record))
        {
            return false;
        }

        state.Save(job, moved with { SeenAt = now });
        state.Tokens.AttachJob(job);
        Abandonment.Expect(state, job);
        foreach (var slot in job.Running?.Slots ?? [])
        {
            RenewalScheduler.StartIfDue(state, slot);
        }

        return true;
    }

    private static Result<int> End(OwnerState state, IReadOnlyList<JobId> ids, Caller caller)
    {
        var jobs = ids.Distinct().Select(state.Jobs.Find).OfType<Job>().ToList();
        if (!caller.IsOperator && jobs.Find(job => !MayMove(caller, job.Record)) is { } others)
        {
            return Refusals.OthersJob(others.Record);
        }

        if (jobs.Exists(job => !MayMove(caller, job.Record)))
        {
            state.Audit(
                AuditAction.End,
                caller,
                $"jobs {Text.List(jobs.Select(job => job.Id))}",
                job: jobs.Count == 1 ? jobs[0].Id : null);
        }

        Abandonment.End(state, jobs);
        return jobs.Count;
    }
}
