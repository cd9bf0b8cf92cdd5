using TokenManager.Core.Holds;
using TokenManager.Core.State;

namespace TokenManager.Core.Jobs;

/// <summary>
/// Takes back a change to jobs that could not be saved. The commit queue retries a failed batch, because it may hold
/// refresh tokens. Without this, a call that was refused would take effect later.
/// </summary>
internal sealed class JobUndo(OwnerContext context)
{
    // Oldest first.
    private readonly LinkedList<Step> unsaved = [];

    /// <summary>Makes a change to these jobs under the lock, and returns once it is durable or taken back.</summary>
    public async Task<Result<T>> DurablyAsync<T>(IReadOnlyList<JobId> ids, Func<OwnerState, Result<T>> change)
        where T : notnull
    {
        Result<T> result;
        LinkedListNode<Step> step;
        using (context.Lock(out var state))
        {
            var problem = context.Broker.Commits.Problem;
            UndoFailed(state);
            var before = ids.Select(id => (Id: id, state.Jobs.Find(id)?.Record)).ToList();
            result = problem is null ? change(state) : problem;
            if (result.Refusal is not null)
            {
                return result;
            }

            // A call that changes nothing waits too: it may repeat one whose change is not durable yet.
            before.RemoveAll(job => ReferenceEquals(job.Record, state.Jobs.Find(job.Id)?.Record));
            state.Flush();
            step = unsaved.AddLast(new Step(context.SavedAsync(), before));
        }

        var failure = await step.Value.Saved;
        using (context.Lock(out var state))
        {
            UndoFailed(state);
            step.List?.Remove(step);
        }

        return failure ?? result;
    }

    private void UndoFailed(OwnerState state)
    {
        // A commit fails for all who wait, so the steps that failed are the newest.
        while (unsaved.Last?.Value is { Saved: { IsCompleted: true, Result: not null } } step)
        {
            unsaved.RemoveLast();
            var jobs = step.Before.DistinctBy(job => job.Id).ToList();
            Abandonment.End(
                state, [.. jobs.Where(job => job.Record is null).Select(job => state.Jobs.Find(job.Id)).OfType<Job>()]);
            var restored = jobs.Select(job => job.Record).OfType<JobRecord>().Select(record => Restore(state, record)).ToList();
            HoldEvaluator.Announce(
                state, EventKind.Release, restored.Where(r => r.WasHeld && r.Job.Record.Hold is null).Select(r => r.Job));
            HoldEvaluator.AnnounceHolds(state, restored.Select(r => r.Job));
            HoldEvaluator.Review(state, restored.Select(r => r.Job));
        }
    }

    private static (Job Job, bool WasHeld) Restore(OwnerState state, JobRecord before)
    {
        var job = state.Jobs.Find(before.Id) ?? state.Jobs.Add(before with { Tickets = [], Hold = null });
        var wasHeld = job.Record.Hold is not null;
        state.Save(job, before);
        state.Tokens.AttachJob(job);
        return (job, wasHeld);
    }

    /// <param name="Before">No record for a job that did not exist.</param>
    private sealed record Step(Task<Refusal?> Saved, List<(JobId Id, JobRecord? Record)> Before);
}
