namespace TokenManager.HTCondor;

/// <summary>What the queue, the event log and the daemon each know of one job.</summary>
internal sealed class TrackedJob(JobKey key)
{
    public JobKey Key => key;

    /// <summary>Null between the event of its submission and the first look at the queue.</summary>
    public QueuedJob? Ad { get; set; }

    public PhaseObservation? Latest { get; set; }

    /// <summary>The token files that it names, in compatible mode.</summary>
    public TokenFile[] Files { get; set; } = [];

    /// <summary>What it was added to the daemon with. Null if it is not known to be there.</summary>
    public Declaration? Registered { get; set; }

    public RunState Reported { get; set; } = RunState.Queued;

    /// <summary>Why the daemon does not take it. A strict job is held for that; a compatible one can run regardless.</summary>
    public Refusal? Fault { get; set; }
}
