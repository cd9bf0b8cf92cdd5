using System.Net;

namespace TokenManager.Core.Model;

/// <summary>All that is durable of a job. Many jobs share one declaration, and one hold.</summary>
public sealed record JobRecord(Owner Owner, JobId Id, Declaration Declaration, DateTimeOffset AddedAt)
{
    /// <summary>The scheduler that added the job, which alone can move it. Null if its owner added it.</summary>
    public Name? Scheduler { get; init; }

    public Phase Phase { get; init; }

    public DateTimeOffset PhaseSince { get; init; } = AddedAt;

    /// <summary>How many runs have begun.</summary>
    public int Run { get; init; }

    /// <summary>When the present run began; null while the job is queued, and for a run that began under 1.0.0.</summary>
    public DateTimeOffset? RunSince { get; init; }

    /// <summary>The scheduler's name for the present run; null if it gave none, and while the job is queued.</summary>
    public RunName? RunName { get; init; }

    /// <summary>Where the present run is, as the scheduler named it or the ticket listener first saw it.</summary>
    public IPAddress? Node { get; init; }

    /// <summary>Oldest first. Those of the present run work, and the others wait for theirs to begin.</summary>
    public IReadOnlyList<Ticket> Tickets { get; init; } = [];

    public Hold? Hold { get; init; }

    /// <summary>When someone last showed interest in the job, roughly.</summary>
    public DateTimeOffset SeenAt { get; init; } = AddedAt;

    /// <summary>The job's own limit on going unseen, if it has one.</summary>
    public TimeSpan? AbandonAfter { get; init; }

    /// <summary>A digest of the URLs that the job was added with, by which a repeat is known; 0 if it named none.</summary>
    public long UrlsDigest { get; init; }

    /// <summary>True if the ticket with this hash belongs to the job's present run.</summary>
    internal bool AcceptsTicket(string hash) => Tickets.Any(ticket => ticket.Hash == hash && ticket.Run == RunName);
}

public enum JobState
{
    Queued,
    Running,
    Held,
}
