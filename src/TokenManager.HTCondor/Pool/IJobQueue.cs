namespace TokenManager.HTCondor.Pool;

/// <summary>What the reconciler asks of a schedd. Queries give only jobs that use tokens.</summary>
internal interface IJobQueue
{
    Task<List<QueuedJob>> AllAsync(CancellationToken cancellation);

    Task<List<QueuedJob>> FindAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation);

    /// <summary>Reconnected runs that may have begun an upload, or ended that of a checkpoint.</summary>
    Task<List<QueuedJob>> ReconnectedInStageOutAsync(CancellationToken cancellation);

    /// <summary>Leaves out a job that is held already, whose reason the schedd would overwrite.</summary>
    Task HoldAsync(IEnumerable<JobKey> jobs, string reason, bool evenIfRunning, CancellationToken cancellation);

    /// <summary>Changes only holds that match <see cref="HoldReason.Constraint"/>.</summary>
    Task RewordAsync(IEnumerable<JobKey> jobs, string reason, CancellationToken cancellation);

    /// <summary>Releases only holds that match <see cref="HoldReason.Constraint"/>.</summary>
    Task ReleaseAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation);
}
