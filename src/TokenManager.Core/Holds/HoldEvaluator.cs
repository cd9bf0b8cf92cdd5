using TokenManager.Core.Persistence;
using TokenManager.Core.State;

namespace TokenManager.Core.Holds;

/// <summary>Applies the <see cref="HoldPolicy"/> to one owner's jobs, and announces each hold and release.</summary>
internal static class HoldEvaluator
{
    /// <summary>Holds and releases the queued jobs that need a credential, after something about it has changed.</summary>
    public static void Review(OwnerState state, CredentialKey key)
    {
        if (state.Jobs.CountNeeding(key) <= JobTable.Slice)
        {
            Review(state, state.Jobs.GroupsNeeding(key).SelectMany(group => group.Jobs));
        }
        else
        {
            ReviewAll(state);
        }
    }

    /// <summary>Reviews the first slice of jobs now, and any others in the background.</summary>
    public static void ReviewAll(OwnerState state)
    {
        var (review, context) = (state.HoldReview, state.Context);
        if (review.IsRunning)
        {
            review.MustRepeat = true;
        }
        else if (review.IsRunning = ReviewSlice(state))
        {
            review.Completion = state.Broker.Background.Run(() => ReviewRestAsync(context), _ => review.IsRunning = false);
        }
    }

    /// <summary>Completes when every job has been reviewed for the changes so far, and the result is durable.</summary>
    /// <returns>Null, or why the store cannot save.</returns>
    public static async Task<Refusal?> ReviewedAndSavedAsync(OwnerContext context)
    {
        Task review;
        using (context.Lock(out var state))
        {
            review = state.HoldReview.Completion;
        }

        await review;
        return await context.SavedAsync();
    }

    /// <summary>Reviews these jobs now, if a review in the background may not have come to them yet.</summary>
    public static void CatchUp(OwnerState state, IEnumerable<JobId> ids) =>
        Review(state, state.HoldReview.IsRunning ? ids.Distinct().Select(state.Jobs.Find).OfType<Job>() : []);

    public static void Review(OwnerState state, IEnumerable<Job> jobs)
    {
        var blockers = new Dictionary<Declaration, Refusal?>();
        var verdicts = new List<(Job, Refusal?)>();
        var reworded = new Dictionary<(Guid, Refusal), Hold>();
        Refusal? last = null;
        foreach (var job in jobs)
        {
            var (declaration, held, before) = (job.Record.Declaration, job.Record.Hold?.Cause, job.Blocker);
            if (!blockers.TryGetValue(declaration, out var blocker))
            {
                // Jobs with equal causes share one instance, to save memory.
                blocker = state.Grants.Blocker(declaration.Needs);
                blockers[declaration] = blocker = last = blocker == last ? last : blocker;
            }

            job.Blocker = blocker;
            var verdict = job.Running is null ? HoldPolicy.ForQueued(blocker, held, OutageLasts(state, held)) : null;
            if (verdict != held && verdict is not null && verdict with { Message = held?.Message ?? "" } == held)
            {
                // Only the message has changed, so the scheduler needs no event.
                var old = job.Record.Hold!;
                var hold = reworded.GetValueOrDefault((old.Id, verdict)) ?? new Hold(Guid.NewGuid(), verdict, old.Since);
                state.Save(job, job.Record with { Hold = reworded[(old.Id, verdict)] = hold });
                job.Changed();
            }
            else if (verdict != held)
            {
                verdicts.Add((job, verdict));
            }
            else if (blocker != before)
            {
                job.Changed();
            }
        }

        Apply(state, verdicts);
    }

    /// <summary>Holds the running jobs whose grace has run out.</summary>
    public static void ReviewRunning(OwnerState state)
    {
        var now = state.Clock.Uptime;
        var verdicts = new List<(Job, Refusal?)>();
        bool IsEmpty(TokenSlot slot) => slot.Valid(state.Clock) is null;
        foreach (var job in state.Tokens.Failing.Where(IsEmpty).SelectMany(slot => slot.Users).Distinct())
        {
            var running = job.Running!;
            var starved = running.Slots.Where(IsEmpty).Select(slot => slot.Failure).OfType<Refusal>()
                .MinBy(failure => failure.IsTransient);
            running.BlockedSince = starved is { IsTransient: false } ? running.BlockedSince ?? now : null;
            var age = state.Clock.Now - (job.Record.RunSince ?? job.Record.PhaseSince);
            var grace = state.Broker.Settings.HoldGrace;
            if (HoldPolicy.ForRunning(starved, now - running.BlockedSince, now - running.UnmetSince, age, grace) is { } cause)
            {
                // Prefer the blocker: its remedy is a login that covers the later phases too.
                verdicts.Add((job, job.Blocker ?? cause));
            }
        }

        // The next sweep takes the rest.
        Apply(state, [.. verdicts.Take(5 * JobTable.Slice)]);
    }

    /// <summary>Notes that an outage holds jobs, so that the issuer is tried until it answers.</summary>
    public static void NoteOutageHold(OwnerState state, Refusal? cause)
    {
        if (cause is { IsTransient: true, Credential: { } key } && state.Credentials.TryGetValue(key, out var credential))
        {
            credential.Health.OutageHoldsJobs = true;
        }
    }

    public static void Announce(OwnerState state, EventKind kind, IEnumerable<Job> jobs, Refusal? cause = null)
    {
        foreach (var group in jobs.GroupBy(job => job.Record.Scheduler, job => job.Id))
        {
            foreach (var ids in group.Chunk(Event.MaxJobs))
            {
                var happened = new Event(kind, state.Clock.Now, state.Owner, ids, cause) { Scheduler = group.Key };
                state.Write(new Change.AppendEvent(happened));
            }
        }
    }

    /// <summary>Announces the holds of these jobs again, for a scheduler that has not heard of them.</summary>
    public static void AnnounceHolds(OwnerState state, IEnumerable<Job> jobs)
    {
        foreach (var (cause, held) in Causes.Group(jobs.Where(job => job.Record.Hold is not null), job => job.Record.Hold!.Cause))
        {
            Announce(state, EventKind.Hold, held, cause);
        }
    }

    private static bool OutageLasts(OwnerState state, Refusal? held) =>
        held?.Credential is { } key && state.Credentials.GetValueOrDefault(key) is { Health.OutageHoldsJobs: true };

    /// <returns>True if there are more jobs to review.</returns>
    private static bool ReviewSlice(OwnerState state)
    {
        var review = state.HoldReview;
        var slice = state.Jobs.After(review.LastReviewed).Take(JobTable.Slice + 1).ToList();
        Review(state, slice.Take(JobTable.Slice));
        review.LastReviewed = slice.Count > JobTable.Slice ? slice[^2].Id : null;
        if (review is { LastReviewed: null, MustRepeat: true })
        {
            review.MustRepeat = false;
            return true;
        }

        return review.LastReviewed is not null;
    }

    // A daemon that stops halfway reviews every job when it starts again.
    private static async Task<bool> ReviewRestAsync(OwnerContext context)
    {
        while (true)
        {
            // Waiting for each slice's commit means that other owners' changes never queue behind more than one slice.
            await context.SavedAsync();
            await Task.Yield();
            using var _ = context.Lock(out var state);
            if (context.Broker.Background.Stopping.IsCancellationRequested || !ReviewSlice(state))
            {
                return state.HoldReview.IsRunning = false;
            }
        }
    }

    private static void Apply(OwnerState state, List<(Job Job, Refusal? Cause)> verdicts)
    {
        var now = state.Clock.Now;
        foreach (var group in verdicts.GroupBy(verdict => verdict.Cause, verdict => verdict.Job))
        {
            var hold = group.Key is { } cause ? new Hold(Guid.NewGuid(), cause, now) : null;
            foreach (var job in group)
            {
                // A hold finishes the run.
                state.Save(job, Runs.Move(job.Record, Phase.Queued, null, null, now) with { Hold = hold });
                state.Tokens.DetachJob(job);
            }

            NoteOutageHold(state, group.Key);
        }

        var isHeld = verdicts.ToLookup(verdict => verdict.Cause is not null, verdict => verdict.Job);
        foreach (var (cause, held) in Causes.Group(isHeld[true], job => job.Record.Hold!.Cause))
        {
            Announce(state, EventKind.Hold, held, cause);
            Record(state, held, cause);
        }

        if (isHeld.Contains(false))
        {
            Announce(state, EventKind.Release, isHeld[false]);
            Record(state, [.. isHeld[false]], null);
        }
    }

    private static void Record(OwnerState state, List<Job> jobs, Refusal? cause)
    {
        var which = $"{(jobs.Count == 1 ? "job" : "jobs")} {Text.List(jobs.Select(job => job.Id))}";
        var only = jobs.Count == 1 ? jobs[0].Id : (JobId?)null;
        if (cause is null)
        {
            state.Audit(AuditAction.Release, null, which, job: only);
            state.Broker.Log.JobsReleased(jobs.Count, state.Owner);
        }
        else
        {
            state.Audit(AuditAction.Hold, null, $"{which}: {cause.Message}", cause.Credential, only);
            state.Broker.Log.JobsHeld(jobs.Count, state.Owner, cause.Message);
        }
    }
}
