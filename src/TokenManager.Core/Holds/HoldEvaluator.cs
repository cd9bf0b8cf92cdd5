namespace TokenManager.Core;

/// <summary>
/// Applies the <see cref="HoldPolicy"/> to one owner's jobs, and announces what changes. Call under the account's lock.
/// </summary>
internal sealed class HoldEvaluator(OwnerState account)
{
    // The review of an owner with many jobs goes through them in order, a slice at a time.
    private JobId? reached;
    private bool startsOver;

    /// <summary>Completes when every job has been reviewed for all that has changed so far.</summary>
    public Task Reviewed { get; private set; } = Task.CompletedTask;

    private bool IsBehind { get; set; }

    private Clock Clock => account.Clock;

    /// <summary>Holds and releases the queued jobs that need a credential, after something about it has changed.</summary>
    public void Review(CredentialKey key)
    {
        if (account.Jobs.CountNeeding(key) <= JobTable.Slice)
        {
            Review(account.Jobs.GroupsNeeding(key).SelectMany(group => group.Jobs));
        }
        else
        {
            ReviewAll();
        }
    }

    public void ReviewAll()
    {
        if (IsBehind)
        {
            startsOver = true;
        }
        else if (IsBehind = ReviewSlice())
        {
            Reviewed = account.Broker.Background.Run(ReviewRestAsync, _ => IsBehind = false);
        }
    }

    /// <summary>Reviews these jobs now, if a review that is under way may not have come to them.</summary>
    public void CatchUp(IEnumerable<JobId> ids) => Review(IsBehind ? ids.Distinct().Select(account.Jobs.Find).OfType<Job>() : []);

    public void Review(IEnumerable<Job> jobs)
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
                // Jobs with one cause share one copy of its words.
                blocker = account.Grants.Blocker(declaration.Needs);
                blockers[declaration] = blocker = last = blocker == last ? last : blocker;
            }

            job.Blocker = blocker;
            var verdict = job.Running is null ? HoldPolicy.ForQueued(blocker, held, OutageLasts(held)) : null;
            if (verdict != held && verdict is not null && verdict with { Message = held?.Message ?? "" } == held)
            {
                // Other words for the same hold are no news to a scheduler.
                var old = job.Record.Hold!;
                var hold = reworded.GetValueOrDefault((old.Id, verdict)) ?? new Hold(Guid.NewGuid(), verdict, old.Since);
                account.Save(job, job.Record with { Hold = reworded[(old.Id, verdict)] = hold });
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

        Apply(verdicts);
    }

    /// <summary>Holds the running jobs whose grace has run out.</summary>
    public void ReviewRunning()
    {
        var now = Clock.Uptime;
        var verdicts = new List<(Job, Refusal?)>();
        foreach (
            var job in account.Tokens.Failing.Where(slot => slot.Valid(Clock) is null).SelectMany(slot => slot.Users).Distinct())
        {
            var running = job.Running!;
            var starved = running.Slots.Where(slot => slot.Valid(Clock) is null).Select(slot => slot.Failure).OfType<Refusal>()
                .MinBy(failure => failure.IsTransient);
            running.BlockedSince = starved is { IsTransient: false } ? running.BlockedSince ?? now : null;
            var age = Clock.Now - (job.Record.RunSince ?? job.Record.PhaseSince);
            var grace = account.Broker.Settings.HoldGrace;
            if (HoldPolicy.ForRunning(starved, now - running.BlockedSince, now - running.UnmetSince, age, grace) is { } cause)
            {
                // The blocker's wording has a login that covers the later phases too.
                verdicts.Add((job, job.Blocker ?? cause));
            }
        }

        // The next sweep takes the rest.
        Apply([.. verdicts.Take(5 * JobTable.Slice)]);
    }

    /// <summary>Notes that an outage holds jobs, so that the issuer is tried until it answers.</summary>
    public void NoteOutageHold(Refusal? cause)
    {
        if (cause is { IsTransient: true, Credential: { } key } && account.Credentials.TryGetValue(key, out var credential))
        {
            credential.OutageHoldsJobs = true;
        }
    }

    public void Announce(EventKind kind, IEnumerable<Job> jobs, Refusal? cause = null)
    {
        foreach (var group in jobs.GroupBy(job => job.Record.Scheduler, job => job.Id))
        {
            foreach (var ids in group.Chunk(Event.MaxJobs))
            {
                var happened = new Event(kind, Clock.Now, account.Owner, ids, cause) { Scheduler = group.Key };
                account.Write(new Change.AppendEvent(happened));
            }
        }
    }

    /// <summary>Tells of those of the jobs that are held once more, for a scheduler that has not heard of it.</summary>
    public void AnnounceHolds(IEnumerable<Job> jobs)
    {
        foreach (var (cause, held) in Causes.Group(jobs.Where(job => job.Record.Hold is not null), job => job.Record.Hold!.Cause))
        {
            Announce(EventKind.Hold, held, cause);
        }
    }

    private bool OutageLasts(Refusal? held) =>
        held?.Credential is { } key && account.Credentials.GetValueOrDefault(key) is { OutageHoldsJobs: true };

    /// <returns>True if there is more to do.</returns>
    private bool ReviewSlice()
    {
        var slice = account.Jobs.After(reached).Take(JobTable.Slice + 1).ToList();
        Review(slice.Take(JobTable.Slice));
        reached = slice.Count > JobTable.Slice ? slice[^2].Id : null;
        if (reached is null && startsOver)
        {
            startsOver = false;
            return true;
        }

        return reached is not null;
    }

    // A daemon that stops halfway reviews every job when it starts again.
    private async Task<bool> ReviewRestAsync()
    {
        while (true)
        {
            // Other owners' changes then never queue behind more than one slice.
            await account.SavedAsync();
            await Task.Yield();
            using var _ = account.Lock();
            if (account.Broker.Background.Stopping.IsCancellationRequested || !ReviewSlice())
            {
                return IsBehind = false;
            }
        }
    }

    private void Apply(List<(Job Job, Refusal? Cause)> verdicts)
    {
        var now = Clock.Now;
        foreach (var group in verdicts.GroupBy(verdict => verdict.Cause, verdict => verdict.Job))
        {
            var hold = group.Key is { } cause ? new Hold(Guid.NewGuid(), cause, now) : null;
            foreach (var job in group)
            {
                // A hold finishes the run.
                account.Save(job, Runs.Move(job.Record, Phase.Queued, null, null, now) with { Hold = hold });
                account.Tokens.DetachJob(job);
            }

            NoteOutageHold(group.Key);
        }

        var isHeld = verdicts.ToLookup(verdict => verdict.Cause is not null, verdict => verdict.Job);
        foreach (var (cause, held) in Causes.Group(isHeld[true], job => job.Record.Hold!.Cause))
        {
            Announce(EventKind.Hold, held, cause);
            Record(held, cause);
        }

        if (isHeld.Contains(false))
        {
            Announce(EventKind.Release, isHeld[false]);
            Record([.. isHeld[false]], null);
        }
    }

    private void Record(List<Job> jobs, Refusal? cause)
    {
        var which = $"{(jobs.Count == 1 ? "job" : "jobs")} {Text.List(jobs.Select(job => job.Id))}";
        var only = jobs.Count == 1 ? jobs[0].Id : (JobId?)null;
        if (cause is null)
        {
            account.Audit(AuditAction.Release, null, which, job: only);
            account.Broker.Log.JobsReleased(jobs.Count, account.Owner);
        }
        else
        {
            account.Audit(AuditAction.Hold, null, $"{which}: {cause.Message}", cause.Credential, only);
            account.Broker.Log.JobsHeld(jobs.Count, account.Owner, cause.Message);
        }
    }
}
