using TokenManager.Core.Holds;
using TokenManager.Core.Persistence;
using TokenManager.Core.State;

namespace TokenManager.Core.Jobs;

/// <summary>Ends jobs, and finds those whose launcher or scheduler has vanished.</summary>
internal static class Abandonment
{
    // The time at which a job was last seen is saved only once in each tenth of the limit, so it gets a tenth more.
    private const double Slack = 0.1;
    private const int JobsInASweep = 5 * JobTable.Slice;
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(10);

    /// <summary>Notes that someone still cares about the job.</summary>
    public static void Seen(OwnerState state, Job job)
    {
        var now = state.Clock.Now;
        if ((now - job.Record.SeenAt).Duration() > Limit(state, job) * Slack && state.Jobs.Find(job.Id) == job)
        {
            state.Save(job, job.Record with { SeenAt = now });
        }
    }

    /// <summary>Brings the next search forward, if this job has a short limit.</summary>
    public static void Expect(OwnerState state, Job job) =>
        state.AbandonmentSearch.DueAt = Spans.Min(state.AbandonmentSearch.DueAt, state.Clock.Uptime + (Limit(state, job) / 4));

    public static void EndAbandoned(OwnerState state)
    {
        var search = state.AbandonmentSearch;
        if (search.LastChecked is null && state.Clock.Uptime < search.DueAt)
        {
            return;
        }

        search.DueAt = search.LastChecked is null ? state.Clock.Uptime + LongestPause : search.DueAt;
        var slice = state.Jobs.After(search.LastChecked).Take(JobsInASweep).ToList();
        search.LastChecked = slice.Count == JobsInASweep ? slice[^1].Id : null;
        var abandoned = new List<Job>();
        foreach (var job in slice)
        {
            Expect(state, job);
            if (job.Watchers > 0)
            {
                Seen(state, job);
            }
            else if (state.Clock.HasPassed(job.Record.SeenAt, Limit(state, job) * (1 + Slack)))
            {
                abandoned.Add(job);
            }
        }

        if (abandoned.Count > 0)
        {
            var ids = Text.List(abandoned.Select(job => job.Id));
            state.Audit(
                AuditAction.Abandon, null, $"nobody asks after jobs {ids}", job: abandoned.Count == 1 ? abandoned[0].Id : null);
            state.Broker.Log.JobsAbandoned(abandoned.Count, state.Owner);
            End(state, abandoned);
        }
    }

    public static void End(OwnerState state, List<Job> jobs)
    {
        HoldEvaluator.Announce(state, EventKind.End, jobs.Where(job => job.Record.Hold is not null));
        foreach (var job in jobs)
        {
            state.Jobs.Remove(job);
            state.Tokens.DetachJob(job);
            state.Broker.Tickets.Replace(job.Record, job.Record.Tickets, []);
            state.Write(new Change.DeleteJob(state.Owner, job.Id));
        }
    }

    private static TimeSpan Limit(OwnerState state, Job job) => job.Record.AbandonAfter
        ?? (job.Running is null ? state.Broker.Settings.AbandonQueuedAfter : state.Broker.Settings.AbandonRunningAfter);
}
