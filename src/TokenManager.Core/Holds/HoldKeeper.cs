namespace TokenManager.Core;

/// <summary>
/// Applies the <see cref="HoldPolicy"/> to one owner's jobs, and announces what changes. Call under the account's lock.
/// </summary>
internal sealed class HoldKeeper(AccountState account)
{
    private Clock Clock => account.Clock;

    /// <summary>Holds and releases the queued jobs that need a credential, after something about it has changed.</summary>
    public void Review(CredentialKey key) => Review(account.Jobs.CohortsNeeding(key));

    public void Review(IEnumerable<Cohort> cohorts)
    {
        var verdicts = new List<(Job, Refusal?)>();
        foreach (var cohort in cohorts)
        {
            var before = cohort.Blocker;
            cohort.Blocker = account.Coverage.Blocker(cohort.Declaration.Needs);
            foreach (var job in cohort.Jobs)
            {
                var held = job.Record.Hold?.Cause;
                var verdict = job.Running is null ? HoldPolicy.ForQueued(cohort.Blocker, held, OutageLasts(held)) : null;
                if (verdict != held)
                {
                    verdicts.Add((job, verdict));
                }
                else if (cohort.Blocker != before)
                {
                    job.Changed();
                }
            }
        }

        Apply(verdicts);
    }

    /// <summary>Holds those of the jobs that have just become queued and could not run.</summary>
    public void ReviewQueued(IEnumerable<Job> jobs) => Apply([.. jobs
        .Select(job => (Job: job, account.Jobs.CohortOf(job.Record.Declaration)!.Blocker))
        .Where(verdict => verdict is { Blocker: not null, Job.State: JobState.Queued })]);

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
                .MinBy(failure => failure.IsPassing);
            running.BlockedSince = starved is { IsPassing: false } ? running.BlockedSince ?? now : null;
            if (
                HoldPolicy.ForRunning(
                    starved, now - running.BlockedSince, now - running.UnmetSince, account.Site.Settings.HoldGrace) is { } cause)
            {
                // The cohort's wording has a login that covers the later phases too.
                verdicts.Add((job, account.Jobs.CohortOf(job.Record.Declaration)!.Blocker ?? cause));
            }
        }

        Apply(verdicts);
    }

    /// <summary>Notes that an outage holds jobs, so that the issuer is tried until it answers.</summary>
    public void NoteOutageHold(Refusal? cause)
    {
        if (cause is { IsPassing: true, Credential: { } key } && account.Credentials.TryGetValue(key, out var credential))
        {
            credential.OutageHoldsJobs = true;
        }
    }

    public void Announce(EventKind kind, IEnumerable<Job> jobs, Refusal? cause = null)
    {
        foreach (var ids in jobs.Select(job => job.Id).Chunk(Event.MaxJobs))
        {
            account.Write(new Change.AppendEvent(new Event(kind, Clock.Now, account.Owner, ids, cause)));
        }
    }

    private bool OutageLasts(Refusal? held) =>
        held?.Credential is { } key && account.Credentials.GetValueOrDefault(key) is { OutageHoldsJobs: true };

    private void Apply(List<(Job Job, Refusal? Cause)> verdicts)
    {
        var now = Clock.Now;
        foreach (var group in verdicts.GroupBy(verdict => verdict.Cause, verdict => verdict.Job))
        {
            var (cause, jobs) = (group.Key, group.ToList());
            var hold = cause is null ? null : new Hold(Guid.NewGuid(), cause, now);
            foreach (var job in jobs)
            {
                // A hold finishes the run.
                account.Save(job, Runs.Move(job.Record, Phase.Queued, null, null, now) with { Hold = hold });
                account.Tokens.Unseat(job);
            }

            NoteOutageHold(cause);
            Announce(cause is null ? EventKind.Release : EventKind.Hold, jobs, cause);
            Record(jobs, cause);
        }
    }

    private void Record(List<Job> jobs, Refusal? cause)
    {
        var which = $"{(jobs.Count == 1 ? "job" : "jobs")} {Text.List(jobs.Select(job => job.Id))}";
        var only = jobs.Count == 1 ? jobs[0].Id : (JobId?)null;
        if (cause is null)
        {
            account.Audit(AuditAction.Release, null, which, job: only);
            account.Site.Log.JobsReleased(jobs.Count, account.Owner);
        }
        else
        {
            account.Audit(AuditAction.Hold, null, $"{which}: {cause.Message}", cause.Credential, only);
            account.Site.Log.JobsHeld(jobs.Count, account.Owner, cause.Message);
        }
    }
}
