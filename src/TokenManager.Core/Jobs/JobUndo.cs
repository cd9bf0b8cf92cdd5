namespace TokenManager.Core;

/// <summary>
/// Takes back a change to jobs that could not be saved. The journal keeps a failed batch and tries it again, for the sake of
/// the refresh tokens in it, so a call that was refused would otherwise take effect later.
/// </summary>
internal sealed class JobUndo(OwnerState account, HoldEvaluator holds, Abandonment abandonment)
{
    // Oldest first.
    private readonly LinkedList<Step> unsaved = [];

    /// <summary>Makes a change to these jobs under the lock, and returns once it is durable or taken back.</summary>
    public async Task<Result<T>> DurablyAsync<T>(IReadOnlyList<JobId> ids, Func<Result<T>> change)
        where T : notnull
    {
        Result<T> result;
        LinkedListNode<Step> step;
        using (account.Lock())
        {
            var problem = account.Broker.Commits.Problem;
            UndoFailed();
            var before = ids.Select(id => (Id: id, account.Jobs.Find(id)?.Record)).ToList();
            result = problem is null ? change() : problem;
            if (result.Refusal is not null)
            {
                return result;
            }

            // A call that changes nothing waits too: it may repeat one whose change is not durable yet.
            before.RemoveAll(job => ReferenceEquals(job.Record, account.Jobs.Find(job.Id)?.Record));
            account.Flush();
            step = unsaved.AddLast(new Step(account.SavedAsync(), before));
        }

        var failure = await step.Value.Saved;
        using (account.Lock())
        {
            UndoFailed();
            step.List?.Remove(step);
        }

        return failure ?? result;
    }

    private void UndoFailed()
    {
        // A commit fails for all who wait, so the steps that failed are the newest.
        while (unsaved.Last?.Value is { Saved: { IsCompleted: true, Result: not null } } step)
        {
            unsaved.RemoveLast();
            var jobs = step.Before.DistinctBy(job => job.Id).ToList();
            abandonment.End([.. jobs.Where(job => job.Record is null).Select(job => account.Jobs.Find(job.Id)).OfType<Job>()]);
            var restored = jobs.Select(job => job.Record).OfType<JobRecord>().Select(Restore).ToList();
            holds.Announce(EventKind.Release, restored.Where(r => r.WasHeld && r.Job.Record.Hold is null).Select(r => r.Job));
            holds.AnnounceHolds(restored.Select(r => r.Job));
            holds.Review(restored.Select(r => r.Job));
        }
    }

    private (Job Job, bool WasHeld) Restore(JobRecord before)
    {
        var job = account.Jobs.Find(before.Id) ?? account.Jobs.Add(before with { Tickets = [], Hold = null });
        var wasHeld = job.Record.Hold is not null;
        account.Save(job, before);
        account.Tokens.AttachJob(job);
        return (job, wasHeld);
    }

    /// <param name="Before">No record for a job that did not exist.</param>
    private sealed record Step(Task<Refusal?> Saved, List<(JobId Id, JobRecord? Record)> Before);
}
