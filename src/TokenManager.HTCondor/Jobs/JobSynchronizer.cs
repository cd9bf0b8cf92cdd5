using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor;

/// <summary>Adds the queue's jobs to the daemon, moves them and ends them, in batches.</summary>
internal sealed class JobSynchronizer(
    JobTable table, TokenManagerClient daemon, DaemonHolds holds, TimeProvider time, ILogger log)
{
    private const int BatchSize = 5000;

    // Calls that are under way together share one write to the daemon's disk.
    private const int CallsAtOnce = 32;

    /// <summary>Learns what the daemon has been told, and marks for ending what is no longer in the queue.</summary>
    public async Task CompareAsync(CancellationToken cancellation)
    {
        var unlisted = table.All.ToHashSet();
        foreach (var listed in await daemon.ListOwnAsync(time, cancellation))
        {
            if (JobKey.FromDaemonId(listed.JobId) is not { } key)
            {
                continue;
            }

            if (table.Find(listed.Owner, key) is { } job)
            {
                unlisted.Remove(job);
                job.Reported = listed.Phase == Phase.Queued ? RunState.Queued : new RunState(listed.Phase, listed.RunName);
            }
            else
            {
                table.Gone.Add((listed.Owner, key));
            }
        }

        foreach (var job in unlisted)
        {
            (job.Registered, job.Reported) = (null, RunState.Queued);
        }

        table.Changed.UnionWith(table.All);
    }

    public async Task RegisterAsync(List<TrackedJob> jobs, CancellationToken cancellation)
    {
        // Jobs that were submitted together share one declaration in memory too.
        var alike = jobs.Where(job => job.Fault is null).GroupBy(job => (job.Ad!.Owner, job.Ad.Needs, job.Ad.Services));
        await EachAsync(alike, async group =>
        {
            try
            {
                var declaration = Declare(group.First());
                var changed = group.Where(job => !Equals(job.Registered, declaration));
                foreach (var batch in changed.Chunk(BatchSize))
                {
                    await (declaration is null ? WithdrawAsync(batch, cancellation) : AddAsync(batch, declaration, cancellation));
                }
            }
            catch (Exception e) when (Failure.Of(e) is { Reason: not Reason.DaemonUnavailable } refusal)
            {
                log.NotRegistered(group.Key.Owner, group.First().Key, refusal.Message);
                foreach (var job in group.Where(job => !job.Ad!.IsStrict || job.Registered is null))
                {
                    job.Fault = refusal;
                }
            }
        });
    }

    public async Task MoveAsync(IEnumerable<TrackedJob> jobs, CancellationToken cancellation)
    {
        // An ad that is older than the job's events may be another run's, so it can only finish one.
        var moves = jobs.Where(job => job.Registered is not null && holds.CauseFor(job.Ad!) is null)
            .Select(job => (Job: job, To: PhaseResolver.Decide(job.Ad!, job.Latest, job.Reported)))
            .Where(move => move.To != move.Job.Reported && (move.To == RunState.Queued || !table.Stale.Contains(move.Job)))
            .GroupBy(move => (move.Job.Ad!.Owner, move.To), move => move.Job)
            .SelectMany(group => group.Chunk(BatchSize).Select(batch => (Jobs: batch, group.Key.To)))
            .ToList();
        await EachAsync(moves, move => SetPhaseAsync(move.Jobs, move.To, cancellation));
        table.DecideLater(moves.SelectMany(move => move.Jobs.Where(job => job.Reported != move.To)));
    }

    public async Task EndGoneAsync(CancellationToken cancellation)
    {
        foreach (var batch in table.Gone.GroupBy(gone => gone.Owner).SelectMany(group => group.Chunk(BatchSize)).ToList())
        {
            try
            {
                await EndAsync(batch[0].Owner, batch.Select(gone => gone.Job), cancellation);
            }
            catch (RpcException e) when (e.GetRefusal() is { Reason: not Reason.DaemonUnavailable } refusal)
            {
                log.NotEnded(batch[0].Owner, batch[0].Job, refusal.Message);
            }

            table.Gone.ExceptWith(batch);
        }
    }

    /// <returns>Null if none of the job's tokens is the bridge's.</returns>
    private static Declaration? Declare(TrackedJob job) => job.Ad!.Needs is { } text ? StrictNeeds.Parse(text)
        : job.Files.Select(file => file.Need).OfType<Need>().Distinct().ToList() is [_, ..] needs ? new() { Execute = { needs } }
        : null;

    private static async Task EachAsync<T>(IEnumerable<T> items, Func<T, Task> call)
    {
        foreach (var some in items.Chunk(CallsAtOnce))
        {
            await Task.WhenAll(some.Select(call));
        }
    }

    private async Task AddAsync(TrackedJob[] jobs, Declaration declaration, CancellationToken cancellation)
    {
        var request = new AddJobsRequest
        {
            Owner = jobs[0].Ad!.Owner,
            JobIds = { jobs.Select(job => job.Key.DaemonId) },
            Declaration = declaration,
            AcceptHeld = true,
        };
        try
        {
            await daemon.Jobs.AddJobsAsync(request, null, time.Deadline(), cancellation);
            Array.ForEach(jobs, job => job.Registered = declaration);
        }
        catch (RpcException e) when (e.GetRefusal().Reason == Reason.JobExists)
        {
            // Only the job whose id is taken may be replaced: that would finish the runs of the others.
            if (jobs is [var job])
            {
                await daemon.ReplaceAsync(request, time, cancellation);
                (job.Registered, job.Reported) = (declaration, RunState.Queued);
                return;
            }

            await AddAsync(jobs[..(jobs.Length / 2)], declaration, cancellation);
            await AddAsync(jobs[(jobs.Length / 2)..], declaration, cancellation);
        }
    }

    private async Task WithdrawAsync(TrackedJob[] jobs, CancellationToken cancellation)
    {
        await EndAsync(jobs[0].Ad!.Owner, jobs.Select(job => job.Key), cancellation);
        Array.ForEach(jobs, job => (job.Registered, job.Reported) = (null, RunState.Queued));
    }

    private async Task SetPhaseAsync(TrackedJob[] jobs, RunState to, CancellationToken cancellation)
    {
        var request = new SetPhaseRequest
        {
            Owner = jobs[0].Ad!.Owner,
            JobIds = { jobs.Select(job => job.Key.DaemonId) },
            Phase = to.Phase,
            RunName = to.RunName,
        };
        try
        {
            await daemon.Jobs.SetPhaseAsync(request, null, time.Deadline(), cancellation);
            Array.ForEach(jobs, job => job.Reported = to);
        }
        catch (RpcException e) when (e.GetRefusal() is { Reason: not Reason.DaemonUnavailable } refusal)
        {
            // One of them has just been held, or an operator has ended it.
            if (jobs.Length > 1)
            {
                await SetPhaseAsync(jobs[..(jobs.Length / 2)], to, cancellation);
                await SetPhaseAsync(jobs[(jobs.Length / 2)..], to, cancellation);
            }
            else if (refusal.Reason == Reason.NotFound)
            {
                (jobs[0].Registered, jobs[0].Reported) = (null, RunState.Queued);
            }
        }
    }

    private async Task EndAsync(string owner, IEnumerable<JobKey> jobs, CancellationToken cancellation) =>
        await daemon.Jobs.EndJobsAsync(
            new() { Owner = owner, JobIds = { jobs.Select(job => job.DaemonId) } }, null, time.Deadline(), cancellation);
}
