using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor;

internal enum HoldAction
{
    None,
    Hold,
    Reword,
    Release,
}

/// <summary>Carries the daemon's holds and releases to the queue, in batches.</summary>
/// <param name="holdRunning">Whether a running job of compatible mode is held too.</param>
internal sealed class HoldApplier(JobTable table, IJobQueue queue, DaemonHolds holds, bool holdRunning, ILogger log)
{
    // After this many calls the reconciler gets its turn back, so that a mass hold keeps no run waiting for its phase.
    private const int CallsInTurn = 4;

    // Jobs with needs of their own have reasons of their own, and each reason takes a call.
    private const int MostReasons = 16;

    /// <param name="reason">Null if the job should not be held.</param>
    public static HoldAction Decide(QueuedJob job, string? reason, bool holdRunning) => (job.OwnHold, reason) switch
    {
        (null, null) => HoldAction.None,
        (_, null) => HoldAction.Release,
        (null, _) when job.Status == JobStatus.Held => HoldAction.None,
        (null, _) => job.Status == JobStatus.Idle || job.IsStrict || holdRunning ? HoldAction.Hold : HoldAction.None,
        _ => job.OwnHold == reason || job.OwnHold == HoldReason.OneOfMany ? HoldAction.None : HoldAction.Reword,
    };

    /// <returns>The jobs that are dealt with. The others come again.</returns>
    public async Task<List<TrackedJob>> ApplyAsync(List<TrackedJob> jobs, CancellationToken cancellation)
    {
        var (done, calls) = (new List<TrackedJob>(), 0);
        var verdicts = jobs.ToDictionary(job => job, Judge);
        var hasMany = verdicts.Where(pair => pair.Value.Action is HoldAction.Hold or HoldAction.Reword)
            .DistinctBy(pair => (pair.Key.Ad!.Owner, pair.Value.Reason)).CountBy(pair => pair.Key.Ad!.Owner)
            .Where(reasons => reasons.Value > MostReasons).Select(reasons => reasons.Key).ToHashSet();
        foreach (var group in jobs.GroupBy(job => (
            job.Ad!.Owner,
            job.Ad.IsStrict,
            Verdict: hasMany.Contains(job.Ad.Owner) ? verdicts[job] with { Reason = HoldReason.OneOfMany } : verdicts[job])))
        {
            var (owner, isStrict, (action, reason)) = group.Key;
            if (action == HoldAction.None)
            {
                done.AddRange(group);
                continue;
            }

            foreach (var batch in group.Chunk(JobQueue.BatchSize).TakeWhile(_ => calls++ < CallsInTurn))
            {
                var chosen = action == HoldAction.Release ? await ReadyAsync(owner, batch, cancellation) : batch;
                if (chosen.Length > 0)
                {
                    await ActAsync(action, owner, chosen, reason!, isStrict || holdRunning, cancellation);
                }

                done.AddRange(batch);
            }
        }

        return done;
    }

    private (HoldAction Action, string? Reason) Judge(TrackedJob job)
    {
        var fault = job.Ad!.IsStrict ? job.Fault
            : job.Ad.IsRunning ? null
            : job.Files.Select(file => file.Problem).FirstOrDefault(problem => problem is not null);
        var reason = (holds.CauseFor(job.Ad) ?? fault) is { } cause ? HoldReason.For(cause) : null;

        // A shadow's hold becomes the bridge's own, unless none of the job's tokens is.
        var isTakenOver = job.Ad.IsHeldByShadow && (job.Ad.IsStrict || reason is not null || job.Registered is not null);
        return (Decide(isTakenOver ? job.Ad with { OwnHold = "" } : job.Ad, reason, holdRunning), reason);
    }

    // A job of compatible mode that started on a stale .use file would fail, so its files are renewed first.
    private async Task<TrackedJob[]> ReadyAsync(string owner, TrackedJob[] jobs, CancellationToken cancellation)
    {
        var held = await holds.HeldIdsAsync(owner, cancellation);
        var isReady = jobs.ToLookup(job => !held.Contains(job.Key.DaemonId) && Array.TrueForAll(job.Files, file => file.IsReady));
        table.DecideLater(isReady[false]);
        return [.. isReady[true]];
    }

    private async Task ActAsync(
        HoldAction action, string owner, TrackedJob[] jobs, string reason, bool evenIfRunning, CancellationToken cancellation)
    {
        var keys = Array.ConvertAll(jobs, job => job.Key);
        try
        {
            await (action switch
            {
                HoldAction.Hold => queue.HoldAsync(keys, reason, evenIfRunning, cancellation),
                HoldAction.Reword => queue.RewordAsync(keys, reason, cancellation),
                _ => queue.ReleaseAsync(keys, cancellation),
            });
            log.Carried(action, keys.Length, owner, keys[0]);
        }
        catch (RefusedException e)
        {
            // The tools also fail when no job matches any more. The queue will show what is left to do.
            log.NotCarried(action, keys.Length, owner, e.Message);
        }

        table.RereadLater(jobs);
    }
}
