namespace TokenManager.Core;

/// <summary>Ends jobs, and finds those whose launcher or scheduler has vanished. Call under the account's lock.</summary>
internal sealed class Abandonment(OwnerState account, HoldEvaluator holds)
{
    // Interest is saved only once in each tenth of the limit, so a job is given that tenth on top.
    private const double Slack = 0.1;
    private const int JobsInASweep = 5 * JobTable.Slice;
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(10);

    private TimeSpan nextSearch;

    // Where a search goes on that has more jobs to look at than one sweep may take.
    private JobId? reached;

    private Clock Clock => account.Clock;

    /// <summary>Notes that someone still cares about the job.</summary>
    public void Seen(Job job)
    {
        var now = Clock.Now;
        if ((now - job.Record.SeenAt).Duration() > Limit(job) * Slack && account.Jobs.Find(job.Id) == job)
        {
            account.Save(job, job.Record with { SeenAt = now });
        }
    }

    /// <summary>Makes sure that a new or moved job is looked at before its limit is far behind.</summary>
    public void Expect(Job job) => nextSearch = Spans.Min(nextSearch, Clock.Uptime + (Limit(job) / 4));

    /// <summary>The limits may be shorter now.</summary>
    public void SettingsChanged() => nextSearch = default;

    public void EndAbandoned()
    {
        if (reached is null && Clock.Uptime < nextSearch)
        {
            return;
        }

        nextSearch = reached is null ? Clock.Uptime + LongestPause : nextSearch;
        var slice = account.Jobs.After(reached).Take(JobsInASweep).ToList();
        reached = slice.Count == JobsInASweep ? slice[^1].Id : null;
        var abandoned = new List<Job>();
        foreach (var job in slice)
        {
            Expect(job);
            if (job.Watchers > 0)
            {
                Seen(job);
            }
            else if (Clock.HasPassed(job.Record.SeenAt, Limit(job) * (1 + Slack)))
            {
                abandoned.Add(job);
            }
        }

        if (abandoned.Count > 0)
        {
            var ids = Text.List(abandoned.Select(job => job.Id));
            account.Audit(
                AuditAction.Abandon, null, $"nobody asks after jobs {ids}", job: abandoned.Count == 1 ? abandoned[0].Id : null);
            account.Broker.Log.JobsAbandoned(abandoned.Count, account.Owner);
            End(abandoned);
        }
    }

    public void End(List<Job> jobs)
    {
        holds.Announce(EventKind.End, jobs.Where(job => job.Record.Hold is not null));
        foreach (var job in jobs)
        {
            account.Jobs.Remove(job);
            account.Tokens.DetachJob(job);
            account.Broker.Tickets.Replace(job.Record, job.Record.Tickets, []);
            account.Write(new Change.DeleteJob(account.Owner, job.Id));
        }
    }

    private TimeSpan Limit(Job job) => job.Record.AbandonAfter
        ?? (job.Running is null ? account.Broker.Settings.AbandonQueuedAfter : account.Broker.Settings.AbandonRunningAfter);
}
