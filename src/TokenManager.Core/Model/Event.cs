namespace TokenManager.Core.Model;

/// <summary>The store keeps these by name.</summary>
public enum EventKind
{
    /// <summary>The jobs are held, or their hold has a new cause.</summary>
    Hold,
    Release,

    /// <summary>The jobs ended while they were held.</summary>
    End,

    /// <summary>The owner is to be told that a login has lapsed, or that the issuer refuses a need.</summary>
    Blocked,

    /// <summary>The owner is to be told that a login ends soon.</summary>
    Expiring,

    /// <summary>The owner is to be told that a credential was retired, or revoked by an operator.</summary>
    Removed,
}

/// <summary>
/// Something that a scheduler must carry out or an owner must hear. Events are durable, and read back in order.
/// </summary>
/// <param name="Jobs">At most <see cref="MaxJobs"/>; none in a notice.</param>
/// <param name="Cause">Null for a release or an end.</param>
public sealed record Event(EventKind Kind, DateTimeOffset Time, Owner Owner, IReadOnlyList<JobId> Jobs, Refusal? Cause)
{
    public const int MaxJobs = 1000;

    /// <summary>The scheduler that added the jobs; null if their owner did, and in a notice.</summary>
    public Name? Scheduler { get; init; }

    public bool IsNotice => Kind is EventKind.Blocked or EventKind.Expiring or EventKind.Removed;
}
