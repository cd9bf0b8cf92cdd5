namespace TokenManager.HTCondor.Jobs;

/// <summary>
/// The latest evidence of a job's phase, with its time in seconds since 1970. Queued means that a run has ended.
/// </summary>
internal readonly record struct PhaseObservation(Phase Phase, long Time);

/// <summary>
/// Decides a job's phase from what the submit side itself has seen. Nothing that a ticket's holder says is used.
/// </summary>
internal static class PhaseResolver
{
    /// <param name="reported">What the daemon has been told, which outlasts a restart of the bridge.</param>
    public static RunState Decide(QueuedJob job, PhaseObservation? latest, RunState reported)
    {
        var seen = OfThisRun(job, latest);
        if (!job.IsRunning || seen == Phase.Queued)
        {
            return RunState.Queued;
        }

        if (!job.IsStrict)
        {
            return new RunState(Phase.Execute);
        }

        var isSameRun = reported.Phase != Phase.Queued && job.IsRun(reported.RunName);
        return isSameRun ? reported with { Phase = Next(job, reported.Phase, seen) }
            : seen is { } phase ? new RunState(phase, job.RunName)
            : RunState.Queued;
    }

    /// <summary>
    /// Adds the evidence of the job's ad. The owner can edit the ad, so it counts only where the event log is silent: after a
    /// reconnect, and after a gap in the log.
    /// </summary>
    public static PhaseObservation? WithQueue(QueuedJob job, PhaseObservation? latest, bool logHasGap)
    {
        var seen = OfThisRun(job, latest);
        if (job.ShadowBornAt is null || seen == Phase.Queued || !(logHasGap || job.HasReconnected))
        {
            return latest;
        }

        var shown = job.ExecutingSince < job.StartedAt ? Phase.StageIn
            : job.IsTransferringOutput ? Phase.StageOut
            : Phase.Execute;
        return new PhaseObservation(seen is { } phase ? Next(job, phase, shown) : shown, job.StartedAt);
    }

    /// <summary>True if the shadow has logged the end of its run, and the queue does not show that yet.</summary>
    public static bool QueueLags(QueuedJob job, PhaseObservation? latest) =>
        job.IsRunning && OfThisRun(job, latest) == Phase.Queued;

    // An event does not say which run it belongs to, so go by its time.
    private static Phase? OfThisRun(QueuedJob job, PhaseObservation? latest) =>
        latest?.Time >= job.StartedAt ? latest.Value.Phase : null;

    // The three phases are numbered in their order. From stage-out, the only way back is after a checkpoint.
    private static Phase Next(QueuedJob job, Phase present, Phase? seen) =>
        seen > present || (job.TakesCheckpoints && seen == Phase.Execute) ? seen.Value : present;
}
