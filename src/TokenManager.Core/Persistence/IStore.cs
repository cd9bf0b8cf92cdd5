namespace TokenManager.Core.Persistence;

/// <summary>
/// Durable state. The daemon loads it once, then works from memory and commits each change through the <see cref="CommitQueue"/>,
/// one batch at a time. Reads may run beside a commit, and see only what is durable.
/// Every failure is a <see cref="StoreException"/>.
/// </summary>
public interface IStore : IDisposable
{
    /// <summary>New whenever the events' numbering starts over or goes back, as after a restore.</summary>
    string Epoch { get; }

    Task<StoredState> LoadAsync(CancellationToken cancellation);

    /// <summary>
    /// Makes all of the changes durable, in order, or none of them. After a failure the same changes come again, with any
    /// newer ones after them.
    /// </summary>
    Task CommitAsync(IReadOnlyList<Change> changes);

    /// <summary>Gives up the space that the store has set aside, so that a stopping daemon can save to a full disk.</summary>
    void FreeReserve();

    /// <summary>The next events after a sequence number, of one owner or of all.</summary>
    Task<EventPage> ReadEventsAsync(long after, Owner? owner, int limit, CancellationToken cancellation);

    /// <summary>The next held jobs after the given one, in any fixed order, of one owner or of all.</summary>
    Task<IReadOnlyList<HeldJob>> ReadHeldJobsAsync(HeldJob? after, Owner? owner, int limit, CancellationToken cancellation);

    Task<IReadOnlyList<Numbered<AuditRecord>>> ReadAuditAsync(AuditQuery query, CancellationToken cancellation);

    /// <summary>Checks the store's integrity, and that every secret in it opens.</summary>
    /// <returns>One line on what was checked.</returns>
    Task<string> VerifyAsync(CancellationToken cancellation);
}

/// <param name="Jobs">Jobs with the same declaration share one instance of it, and likewise for holds and owners.</param>
public sealed record StoredState(
    IReadOnlyList<CredentialRecord> Credentials,
    IReadOnlyList<JobRecord> Jobs,
    IReadOnlyList<TokenRecord> Tokens,
    IReadOnlyDictionary<string, long> Cursors,
    ListenerKey? ListenerKey);

/// <summary>Sequence numbers start at 1, rise by one, and are never used twice.</summary>
public sealed record Numbered<T>(long Sequence, T Item);

/// <param name="Pruned">Events up to this number are gone; 0 if none are.</param>
/// <param name="Last">The newest event's number, whoever's it is; 0 if there has been none.</param>
public sealed record EventPage(IReadOnlyList<Numbered<Event>> Events, long Pruned, long Last);

public sealed record HeldJob(Owner Owner, JobId Id, Hold Hold, Name? Scheduler = null);

/// <param name="message">What is wrong, naming the file.</param>
/// <param name="remedy">What the operator does next.</param>
public sealed class StoreException(string message, string remedy, Exception? cause = null) : Exception(message, cause)
{
    public string Remedy => remedy;

    /// <summary>True if what the daemon was given is at fault, such as a wrong key, so that trying again cannot help.</summary>
    public bool IsBadInput { get; init; }

    internal Refusal ToRefusal() => new(
        Reason.DaemonUnavailable, $"the daemon cannot save anything: {Message}", $"try again later. For the operator: {Remedy}");
}
