using System.Collections.Concurrent;
using System.Globalization;
using System.Runtime.CompilerServices;

namespace TokenManager.Core.Persistence;

/// <summary>One step of an <see cref="EventFeed"/>.</summary>
public abstract record FeedItem
{
    private FeedItem()
    {
    }

    /// <summary>
    /// A hold for every held job follows. Any job that is not named before <see cref="SnapshotEnd"/> is not held.
    /// </summary>
    public sealed record SnapshotBegin : FeedItem;

    public sealed record SnapshotEnd(FeedCursor Cursor) : FeedItem;

    /// <param name="Cursor">Null inside a snapshot.</param>
    public sealed record Happened(Event Event, FeedCursor? Cursor) : FeedItem;
}

/// <summary>A place in the events. It is worthless in another epoch of the store.</summary>
public sealed record FeedCursor(string Epoch, long Sequence)
{
    public static FeedCursor? Parse(string text) =>
        text.LastIndexOf(':') is var colon and > 0
            && long.TryParse(text.AsSpan(colon + 1), NumberStyles.None, null, out var sequence)
            ? new FeedCursor(text[..colon], sequence)
            : null;

    public override string ToString() => $"{Epoch}:{Sequence}";
}

/// <summary>
/// Holds, releases and notices, in order. They are read from the store, so a reader sees only what is durable, and one
/// that is slow or absent costs nobody else anything.
/// </summary>
public sealed class EventFeed
{
    private const int PageSize = 64;

    private readonly IStore store;
    private readonly CommitQueue commits;
    private readonly ConcurrentDictionary<string, long> bookmarks;

    internal EventFeed(IStore store, CommitQueue commits, IReadOnlyDictionary<string, long> bookmarks) =>
        (this.store, this.commits, this.bookmarks) = (store, commits, new(bookmarks));

    /// <summary>Events after this one have yet to be read by one of the daemon's own readers.</summary>
    internal long ReadByAll => bookmarks.Values.DefaultIfEmpty(long.MaxValue).Min();

    /// <summary>
    /// Never ends. Starts with a snapshot if the cursor is missing, or the events after it are no longer all there.
    /// </summary>
    /// <param name="owner">Null for all owners.</param>
    public async IAsyncEnumerable<FeedItem> ReadAsync(
        FeedCursor? cursor, Owner? owner, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var after = cursor?.Epoch == store.Epoch ? cursor.Sequence : -1;
        while (true)
        {
            var more = commits.NextEvents();
            var page = await store.ReadEventsAsync(after < 0 ? long.MaxValue : after, owner, PageSize, cancellation);
            if (after < page.Pruned || after > page.Last)
            {
                // What changes while the snapshot is read is told again by the events that follow it.
                after = page.Last;
                yield return new FeedItem.SnapshotBegin();
                await foreach (var held in ReadHoldsAsync(owner, cancellation))
                {
                    yield return new FeedItem.Happened(held, null);
                }

                yield return new FeedItem.SnapshotEnd(new FeedCursor(store.Epoch, after));
                continue;
            }

            foreach (var (sequence, happened) in page.Events)
            {
                yield return new FeedItem.Happened(happened, new FeedCursor(store.Epoch, after = sequence));
            }

            if (page.Events.Count < PageSize)
            {
                after = Math.Max(after, page.Last);
                await more.WaitAsync(cancellation);
            }
        }
    }

    /// <summary>How far one of the daemon's own readers has come. No event after that is pruned.</summary>
    public FeedCursor? Bookmark(string reader) =>
        bookmarks.TryGetValue(reader, out var sequence) ? new FeedCursor(store.Epoch, sequence) : null;

    public void SaveBookmark(string reader, FeedCursor cursor)
    {
        commits.Write(new Change.SaveCursor(reader, cursor.Sequence));
        bookmarks[reader] = cursor.Sequence;
    }

    private async IAsyncEnumerable<Event> ReadHoldsAsync(Owner? owner, [EnumeratorCancellation] CancellationToken cancellation)
    {
        for (
            HeldJob? last = null; await store.ReadHeldJobsAsync(
                last, owner, Event.MaxJobs, cancellation) is { Count: > 0 } page; last = page[^1])
        {
            foreach (var group in page.GroupBy(job => (job.Owner, job.Scheduler)))
            {
                foreach (var (cause, jobs) in Causes.Group(group, job => job.Hold.Cause))
                {
                    var since = jobs.Min(job => job.Hold.Since);
                    yield return new Event(EventKind.Hold, since, group.Key.Owner, [.. jobs.Select(job => job.Id)], cause)
                    {
                        Scheduler = group.Key.Scheduler,
                    };
                }
            }
        }
    }
}
