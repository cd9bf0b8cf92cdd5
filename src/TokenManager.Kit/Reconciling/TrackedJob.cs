namespace TokenManager.Kit.Reconciling;

/// <summary>A job's phase, and the name of its run. Only a strict job's run has a name.</summary>
public readonly record struct RunState(Phase Phase, string RunName = "")
{
    public static RunState Queued { get; } = new(Phase.Queued);
}

/// <summary>
/// One job in a scheduler's queue, and what the daemon has been told of it. Each bridge adds what its queue shows.
/// </summary>
/// <param name="id">The job's id in the daemon.</param>
public abstract class TrackedJob(string id)
{
    public string Id => id;

    /// <summary>Null until the job has been read from the queue. Until then, no abstract member is called.</summary>
    public abstract string? Owner { get; }

    /// <summary>True if the job gets its tokens phase by phase, and so cannot run unless the daemon knows it.</summary>
    public abstract bool IsStrict { get; }

    /// <summary>Equal for jobs with the same needs, so that they share one declaration and one call.</summary>
    public abstract object NeedsKey { get; }

    /// <summary>False while the job would fail if it were released, although the daemon no longer holds it.</summary>
    public virtual bool CanStart => true;

    /// <summary>The declaration with which the job was added to the daemon. Null if it is not known to be there.</summary>
    public Declaration? Registered { get; internal set; }

    /// <summary>The state that the daemon has for the job.</summary>
    public RunState Reported { get; internal set; } = RunState.Queued;

    /// <summary>Why the daemon refused to add the job.</summary>
    public Refusal? Fault { get; internal set; }

    /// <returns>Null if the job needs none of the daemon's tokens.</returns>
    public abstract Declaration? Declare();

    /// <summary>The state that the daemon should have for the job.</summary>
    public abstract RunState ResolveState();

    internal void MarkUnregistered() => (Registered, Reported) = (null, RunState.Queued);
}
