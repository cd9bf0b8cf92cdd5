using TokenManager.Core.Persistence;

namespace TokenManager.Daemon.Commands;

/// <summary>
/// Events that have gathered while a command ran. Owners take turns, so that one with many does not keep the others waiting,
/// and an owner's events in a row that say the same of different jobs become one.
/// </summary>
internal sealed class CommandBacklog
{
    public const int MaxEvents = 1000;

    private readonly Dictionary<Owner, LinkedList<Entry>> byOwner = [];
    private readonly Queue<Owner> turns = [];
    private int added;
    private FeedCursor? last;

    public bool HasRoom => added < MaxEvents;

    public bool IsEmpty => turns.Count == 0;

    /// <summary>The cursor up to which every event has been taken; null if the backlog's first event has not been.</summary>
    public FeedCursor? Done => IsEmpty ? last : turns.Select(owner => byOwner[owner].First!.Value).MinBy(e => e.Number)!.After;

    public static FeedCursor? CursorOf(FeedItem item) =>
        (item as FeedItem.Happened)?.Cursor ?? (item as FeedItem.SnapshotEnd)?.Cursor;

    public void Add(FeedItem item, bool isWanted)
    {
        if (isWanted && item is FeedItem.Happened(var happened, _))
        {
            if (!byOwner.TryGetValue(happened.Owner, out var line))
            {
                byOwner[happened.Owner] = line = [];
                turns.Enqueue(happened.Owner);
            }

            if (line.Last is { Value: var newest } && CanJoin(newest.Event, happened))
            {
                var joined = newest.Event with { Jobs = [.. newest.Event.Jobs.Union(happened.Jobs)] };
                line.Last.Value = newest with { Event = joined };
            }
            else
            {
                line.AddLast(new Entry(happened, added, last));
            }
        }

        (added, last) = (added + 1, CursorOf(item) ?? last);
    }

    public Event? Take()
    {
        if (!turns.TryDequeue(out var owner))
        {
            return null;
        }

        var line = byOwner[owner];
        var next = line.First!.Value;
        line.RemoveFirst();
        if (line.Count > 0)
        {
            turns.Enqueue(owner);
        }

        return next.Event;
    }

    private static bool CanJoin(Event first, Event second) => !first.IsNotice
        && (first.Kind, first.Scheduler, first.Cause) == (second.Kind, second.Scheduler, second.Cause)
        && first.Jobs.Count + second.Jobs.Count <= Event.MaxJobs;

    /// <param name="After">The cursor just before this event.</param>
    private sealed record Entry(Event Event, int Number, FeedCursor? After);
}
