namespace TokenManager.Kit.Reconciling;

public enum HoldAction
{
    None,
    Hold,
    Reword,
    Release,
}

/// <summary>What the reconciler needs of one kind of scheduler. It makes one call at a time.</summary>
public interface ISchedulerAdapter<TJob>
    where TJob : TrackedJob
{
    JobTable<TJob> Jobs { get; }

    /// <summary>The most jobs for one call of <see cref="ApplyAsync"/>.</summary>
    int BatchSize { get; }

    /// <summary>The hold reason for all of an owner's jobs, where these have too many different reasons.</summary>
    string GeneralReason { get; }

    /// <summary>True if a job with this id in the daemon stands for a job in the queue.</summary>
    bool IsQueueId(string id);

    /// <summary>Brings <see cref="Jobs"/> up to date with the queue.</summary>
    /// <param name="isNewSecond">True for one call in each second.</param>
    /// <returns>True if it has read the whole queue. The daemon is told nothing until that has happened once.</returns>
    Task<bool> ObserveAsync(bool isNewSecond, CancellationToken cancellation);

    /// <param name="cause">Why the daemon holds the job, or null if it does not.</param>
    (HoldAction Action, string? Reason) DecideHold(TJob job, Refusal? cause);

    /// <param name="jobs">They have one owner, and either all or none of them are strict.</param>
    Task ApplyAsync(HoldAction action, TJob[] jobs, string reason, CancellationToken cancellation);
}
