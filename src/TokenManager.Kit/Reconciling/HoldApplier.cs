using Microsoft.Extensions.Logging;

namespace TokenManager.Kit.Reconciling;

/// <summary>Applies the daemon's holds and releases to the queue, in batches.</summary>
internal sealed class HoldApplier<TJob>(ISchedulerAdapter<TJob> scheduler, DaemonHolds holds, ILogger log)
    where TJob : TrackedJob
{
    // Return to the loop after this many calls, so that holding many jobs does not delay other jobs' phase changes.
    private const int MostCalls = 4;

    // Each hold reason takes a call of its own. If an owner's jobs have more reasons than this, they all get a general one.
    private const int MostReasons = 16;

    /// <returns>The jobs that are dealt with. The caller must pass the others again.</returns>
    public async Task<List<TJob>> ApplyAsync(List<TJob> jobs, CancellationToken cancellation)
    {
        var (done, calls) = (new List<TJob>(), 0);
        var verdicts = jobs.ToDictionary(job => job, job => scheduler.DecideHold(job, holds.CauseFor(job)));
        var hasMany = verdicts.Where(pair => pair.Value.Action is HoldAction.Hold or HoldAction.Reword)
            .DistinctBy(pair => (pair.Key.Owner, pair.Value.Reason)).CountBy(pair => pair.Key.Owner!)
            .Where(reasons => reasons.Value > MostReasons).Select(reasons => reasons.Key).ToHashSet();
        foreach (var group in jobs.GroupBy(job => (
            job.Owner!,
            job.IsStrict,
            hasMany.Contains(job.Owner!) ? verdicts[job] with { Reason = scheduler.GeneralReason } : verdicts[job])))
        {
            var (owner, _, (action, reason)) = group.Key;
            if (action == HoldAction.None)
            {
                done.AddRange(group);
                continue;
            }

            foreach (var batch in group.Chunk(scheduler.BatchSize).TakeWhile(_ => calls++ < MostCalls))
            {
                var chosen = action == HoldAction.Release ? await ReadyAsync(owner, batch, cancellation) : batch;
                if (chosen.Length > 0)
                {
                    await ActAsync(action, owner, chosen, reason!, cancellation);
                }

                done.AddRange(batch);
            }
        }

        return done;
    }

    private async Task<TJob[]> ReadyAsync(string owner, TJob[] jobs, CancellationToken cancellation)
    {
        var held = await holds.HeldIdsAsync(owner, cancellation);
        var isReady = jobs.ToLookup(job => !held.Contains(job.Id) && job.CanStart);
        scheduler.Jobs.DecideLater(isReady[false]);
        return [.. isReady[true]];
    }

    private async Task ActAsync(HoldAction action, string owner, TJob[] jobs, string reason, CancellationToken cancellation)
    {
        try
        {
            await scheduler.ApplyAsync(action, jobs, reason, cancellation);
            log.Carried(action, jobs.Length, owner, jobs[0]);
        }
        catch (RefusedException e)
        {
            // A scheduler's tool may also fail because no job matches any more. Reading the jobs again shows what is left.
            log.NotCarried(action, jobs.Length, owner, e.Message);
        }

        scheduler.Jobs.RereadLater(jobs);
    }
}
