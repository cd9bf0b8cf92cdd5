using Microsoft.Extensions.Logging;

namespace TokenManager.Kit.Reconciling;

/// <summary>Adds the queue's jobs to the daemon, moves them and ends them, in batches.</summary>
internal sealed class JobSynchronizer<TJob>(
    JobTable<TJob> table, TokenManagerClient daemon, DaemonHolds holds, TimeProvider time, ILogger log)
    where TJob : TrackedJob
{
    private const int BatchSize = 5000;

    // The daemon saves concurrent calls in one group commit.
    private const int CallsAtOnce = 32;

    /// <summary>Reads each job's state from the daemon, and marks for ending the jobs that are no longer in the queue.</summary>
    public async Task CompareAsync(Func<string, bool> isQueueId, CancellationToken cancellation)
    {
        var unlisted = table.All.ToHashSet();
        foreach (var listed in (await daemon.ListOwnAsync(time, cancellation)).Where(listed => isQueueId(listed.JobId)))
        {
            if (table.Find(listed.Owner, listed.JobId) is { } job)
            {
                unlisted.Remove(job);
                job.Reported = listed.Phase == Phase.Queued ? RunState.Queued : new RunState(listed.Phase, listed.RunName);
            }
            else
            {
                table.Gone.Add((listed.Owner, listed.JobId));
            }
        }

        foreach (var job in unlisted)
        {
            job.MarkUnregistered();
        }

        table.Changed.UnionWith(table.All);
    }

    public async Task RegisterAsync(List<TJob> jobs, CancellationToken cancellation)
    {
        var alike = jobs.Where(job => job.Fault is null).GroupBy(job => (Owner: job.Owner!, job.NeedsKey));
        await EachAsync(alike, async group =>
        {
            try
            {
                var declaration = group.First().Declare();
                var changed = group.Where(job => !Equals(job.Registered, declaration));
                foreach (var batch in changed.Chunk(BatchSize))
                {
                    await (declaration is null ? WithdrawAsync(batch, cancellation) : AddAsync(batch, declaration, cancellation));
                }
            }
            catch (Exception e) when (Failure.Of(e) is { Reason: not Reason.DaemonUnavailable } refusal)
            {
                log.NotRegistered(group.Key.Owner, group.First(), refusal.Message);
                foreach (var job in group.Where(job => !job.IsStrict || job.Registered is null))
                {
                    job.Fault = refusal;
                }
            }
        });
    }

    public async Task MoveAsync(IEnumerable<TJob> jobs, CancellationToken cancellation)
    {
        // What we have of a stale job may describe an earlier run, so it may end a run, but never start or advance one.
        var moves = jobs.Where(job => job.Registered is not null && holds.CauseFor(job) is null)
            .Select(job => (Job: job, To: job.ResolveState()))
            .Where(move => move.To != move.Job.Reported && (move.To == RunState.Queued || !table.Stale.Contains(move.Job)))
            .GroupBy(move => (move.Job.Owner, move.To), move => move.Job)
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
                await daemon.EndAsync(batch[0].Owner, batch.Select(gone => gone.Id), time, cancellation);
            }
            catch (RpcException e) when (e.GetRefusal() is { Reason: not Reason.DaemonUnavailable } refusal)
            {
                log.NotEnded(batch[0].Owner, batch[0].Id, refusal.Message);
            }

            table.Gone.ExceptWith(batch);
        }
    }

    private static async Task EachAsync<T>(IEnumerable<T> items, Func<T, Task> call)
    {
        foreach (var some in items.Chunk(CallsAtOnce))
        {
            await Task.WhenAll(some.Select(call));
        }
    }

    private async Task AddAsync(TJob[] jobs, Declaration declaration, CancellationToken cancellation)
    {
        var request = new AddJobsRequest
        {
            Owner = jobs[0].Owner,
            JobIds = { jobs.Select(job => job.Id) },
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
            // Bisect to find the job whose id is taken. Replacing the whole batch would end the other jobs' runs.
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

    private async Task WithdrawAsync(TJob[] jobs, CancellationToken cancellation)
    {
        await daemon.EndAsync(jobs[0].Owner!, jobs.Select(job => job.Id), time, cancellation);
        Array.ForEach(jobs, job => job.MarkUnregistered());
    }

    private async Task SetPhaseAsync(TJob[] jobs, RunState to, CancellationToken cancellation)
    {
        var request = new SetPhaseRequest
        {
            Owner = jobs[0].Owner,
            JobIds = { jobs.Select(job => job.Id) },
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
            // Bisect to find the job that has just been held, or that an operator has ended.
            if (jobs.Length > 1)
            {
                await SetPhaseAsync(jobs[..(jobs.Length / 2)], to, cancellation);
                await SetPhaseAsync(jobs[(jobs.Length / 2)..], to, cancellation);
            }
            else if (refusal.Reason == Reason.NotFound)
            {
                jobs[0].MarkUnregistered();
            }
        }
    }
}
