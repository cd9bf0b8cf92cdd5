using System.Net;

namespace TokenManager.Core;

/// <summary>Jobs to add, all with one declaration.</summary>
public sealed record Submission(IReadOnlyList<JobId> Ids, Declaration Declaration)
{
    public bool ByScheduler { get; init; }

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
    private readonly AccountState account;
    private readonly Renewer renewer;
    private readonly HoldKeeper holds;
    private readonly Abandonment abandonment;

    internal JobKeeper(AccountState account, Renewer renewer, HoldKeeper holds, Abandonment abandonment) =>
        (this.account, this.renewer, this.holds, this.abandonment) = (account, renewer, holds, abandonment);

    public Task<Result<Submitted>> AddAsync(Submission submission) => account.DurablyAsync(() => Add(submission));

    /// <returns>How many jobs changed their phase.</returns>
    public Task<Result<int>> SetPhaseAsync(
        IReadOnlyList<JobId> ids, Phase phase, Caller caller, RunName? run = null, IPAddress? node = null) =>
        account.DurablyAsync(() => SetPhase(ids, phase, run, node, caller));

    /// <returns>How many of the jobs existed.</returns>
    public Task<Result<int>> EndAsync(IReadOnlyList<JobId> ids, Caller caller) => account.DurablyAsync(() => End(ids, caller));

    internal static Refusal IsHeld(Job job, Refusal cause) => cause with { Message = $"job {job.Id} is held: {cause.Message}" };

    private static Refusal SchedulersJob(Job job) => new(
        Reason.NotAllowed,
        $"job {job.Id} was added by a scheduler, so only a scheduler can move or end it",
        "use the scheduler's own commands");

    private Result<Submitted> Add(Submission submission)
    {
        submission = submission with { Declaration = account.Coverage.Pin(submission.Declaration) };
        var known = submission.Ids.Select(account.Jobs.Find).OfType<Job>().ToList();
        var fresh = submission.Ids.Where(id => account.Jobs.Find(id) is null).Distinct().ToList();
        var blocker = account.Coverage.Blocker(submission.Declaration.Needs);
        if (Admission.Refuse(account, submission, known, fresh.Count, blocker) is { } refusal)
        {
            return refusal;
        }

        var warnings = Admission.Warnings(account, submission.Declaration).ToList();
        if (submission.ValidateOnly)
        {
            return new Submitted(0, warnings);
        }

        foreach (var job in known)
        {
            abandonment.Seen(job);
            if (submission.ByScheduler && !job.Record.ByScheduler)
            {
                // An owner who took the id first must not keep a phase of their own choosing.
                account.Save(job, job.Record with { ByScheduler = true, AbandonAfter = submission.AbandonAfter, Tickets = [] });
                Move(job, Phase.Queued, null, null);
            }
        }

        var now = account.Clock.Now;
        var added = fresh.ConvertAll(id => account.Jobs.Add(
            new JobRecord(account.Owner, id, submission.Declaration, now)
            {
                ByScheduler = submission.ByScheduler,
                AbandonAfter = submission.AbandonAfter,
            }));
        foreach (var job in added)
        {
            account.Save(job, job.Record);
            abandonment.Expect(job);
        }

        account.Jobs.CohortOf(submission.Declaration)?.Blocker = blocker;
        holds.ReviewQueued(added.Concat(known));
        return new Submitted(added.Count, warnings);
    }

    private Result<int> SetPhase(IReadOnlyList<JobId> ids, Phase phase, RunName? run, IPAddress? node, Caller caller)
    {
        var jobs = new List<Job>(ids.Count);
        foreach (var id in ids)
        {
            switch (account.Jobs.Find(id))
            {
                case null:
                    return Refusals.NoJob(id);
                case { Record.ByScheduler: true } job when !caller.IsScheduler:
                    return SchedulersJob(job);
                case { Record.Hold.Cause: var cause } job when phase != Phase.Queued:
                    return IsHeld(job, cause);
                case var job:
                    jobs.Add(job);
                    break;
            }
        }

        jobs.ForEach(abandonment.Seen);
        var moved = jobs.Count(job => Move(job, phase, run, node));
        holds.ReviewQueued(phase == Phase.Queued ? jobs.Distinct() : []);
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
        account.Tokens.Seat(job);
        abandonment.Expect(job);
        foreach (var slot in job.Running?.Slots ?? [])
        {
            renewer.StartIfDue(slot);
        }

        return true;
    }

    private Result<int> End(IReadOnlyList<JobId> ids, Caller caller)
    {
        var jobs = ids.Distinct().Select(account.Jobs.Find).OfType<Job>().ToList();
        if (!caller.May(Access.Oversee) && jobs.Find(job => job.Record.ByScheduler) is { } scheduled)
        {
            return SchedulersJob(scheduled);
        }

        if (jobs.Count > 0 && caller.Account != account.Owner && !caller.IsScheduler)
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
