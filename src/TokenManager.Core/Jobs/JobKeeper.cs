using System.Net;

namespace TokenManager.Core;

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
}

public sealed record Submitted(int Added, IReadOnlyList<string> Warnings);

/// <summary>
/// Adds, moves and ends one owner's jobs. Each call changes all of its jobs or none, and returns once that is durable.
/// </summary>
public sealed class JobKeeper
{
    private readonly OwnerState account;
    private readonly RenewalScheduler renewals;
    private readonly HoldEvaluator holds;
    private readonly Abandonment abandonment;
    private readonly JobUndo undo;

    internal JobKeeper(OwnerState account, RenewalScheduler renewals, HoldEvaluator holds, Abandonment abandonment)
    {
        (this.account, this.renewals, this.holds, this.abandonment) = (account, renewals, holds, abandonment);
        undo = new JobUndo(account, holds, abandonment);
    }

    public Task<Result<Submitted>> AddAsync(Submission submission) => undo.DurablyAsync(submission.Ids, () => Add(submission));

    /// <returns>How many jobs changed their phase.</returns>
    public Task<Result<int>> SetPhaseAsync(
        IReadOnlyList<JobId> ids, Phase phase, Caller caller, RunName? run = null, IPAddress? node = null) =>
        undo.DurablyAsync(ids, () => SetPhase(ids, phase, run, node, caller));

    /// <returns>How many of the jobs existed.</returns>
    public Task<Result<int>> EndAsync(IReadOnlyList<JobId> ids, Caller caller) =>
        undo.DurablyAsync(ids, () => End(ids, caller));

    internal static Refusal IsHeld(Job job, Refusal cause) => cause with { Message = $"job {job.Id} is held: {cause.Message}" };

    private static bool MayMove(Caller caller, JobRecord job) =>
        caller.Schedules(job.Scheduler) || (caller.Account == job.Owner && job.Scheduler is null);

    private Result<Submitted> Add(Submission submission)
    {
        submission = submission with { Declaration = account.Grants.Pin(submission.Declaration) };
        var known = submission.Ids.Select(account.Jobs.Find).OfType<Job>().ToList();
        var fresh = submission.Ids.Where(id => account.Jobs.Find(id) is null).Distinct().ToList();
        var blocker = account.Grants.Blocker(submission.Declaration.Needs);
        if (SubmissionValidator.Refuse(account, submission, known, fresh.Count, blocker) is { } refusal)
        {
            return refusal;
        }

        var warnings = SubmissionValidator.Warnings(account, submission.Declaration).ToList();
        if (submission.ValidateOnly)
        {
            return new Submitted(0, warnings);
        }

        known.ForEach(abandonment.Seen);
        var (scheduler, abandonAfter) = (submission.Scheduler, submission.AbandonAfter);
        var adopted = known.Distinct().Where(job => scheduler is not null && job.Record.Scheduler is null).ToList();
        foreach (var job in adopted)
        {
            // An owner who took the id first must not keep a phase of their own choosing.
            account.Save(job, job.Record with { Scheduler = scheduler, AbandonAfter = abandonAfter, Tickets = [] });
            Move(job, Phase.Queued, null, null);
        }

        holds.AnnounceHolds(adopted);

        var now = account.Clock.Now;
        var added = fresh.ConvertAll(id => account.Jobs.Add(
            new(account.Owner, id, submission.Declaration, now) { Scheduler = scheduler, AbandonAfter = abandonAfter }));
        foreach (var job in added)
        {
            account.Save(job, job.Record);
            abandonment.Expect(job);
        }

        holds.Review(added.Concat(known).Distinct());
        return new Submitted(added.Count, warnings);
    }

    private Result<int> SetPhase(IReadOnlyList<JobId> ids, Phase phase, RunName? run, IPAddress? node, Caller caller)
    {
        var jobs = new List<Job>(ids.Count);
        holds.CatchUp(ids);
        foreach (var id in ids)
        {
            switch (account.Jobs.Find(id))
            {
                case null:
                    return Refusals.NoJob(id);
                case var job when !MayMove(caller, job.Record):
                    return Refusals.OthersJob(job.Record);
                case { Record.Hold.Cause: var cause } job when phase != Phase.Queued:
                    return IsHeld(job, cause);
                case var job:
                    jobs.Add(job);
                    break;
            }
        }

        jobs.ForEach(abandonment.Seen);
        var moved = jobs.Count(job => Move(job, phase, run, node));
        holds.Review(phase == Phase.Queued ? jobs.Distinct() : []);
        return moved;
    }

    private bool Move(Job job, Phase phase, RunName? run, IPAddress? node)
    {
        var now = account.Clock.Now;
        var moved = Runs.Move(job.Record, phase, run, node, now);
        if (ReferenceEquals(moved, job.Record))
        {
            return false;
        }

        account.Save(job, moved with { SeenAt = now });
        account.Tokens.AttachJob(job);
        abandonment.Expect(job);
        foreach (var slot in job.Running?.Slots ?? [])
        {
            renewals.StartIfDue(slot);
        }

        return true;
    }

    private Result<int> End(IReadOnlyList<JobId> ids, Caller caller)
    {
        var jobs = ids.Distinct().Select(account.Jobs.Find).OfType<Job>().ToList();
        if (!caller.IsOperator && jobs.Find(job => !MayMove(caller, job.Record)) is { } others)
        {
            return Refusals.OthersJob(others.Record);
        }

        if (jobs.Exists(job => !MayMove(caller, job.Record)))
        {
            account.Audit(
                AuditAction.End,
                caller,
                $"jobs {Text.List(jobs.Select(job => job.Id))}",
                job: jobs.Count == 1 ? jobs[0].Id : null);
        }

        abandonment.End(jobs);
        return jobs.Count;
    }
}
