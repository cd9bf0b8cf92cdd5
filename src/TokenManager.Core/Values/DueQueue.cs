using System.Diagnostics.CodeAnalysis;

namespace TokenManager.Core.Values;

/// <summary>Items by the time at which each is due. An item is in it at most once. Not thread-safe.</summary>
internal sealed class DueQueue<T>
    where T : class
{
    private readonly SortedSet<Entry> byTime =
        new(Comparer<Entry>.Create((a, b) => (a.Due, a.Serial).CompareTo((b.Due, b.Serial))));

    private readonly Dictionary<T, Entry> entries = [];
    private long serial;

    public void Set(T item, TimeSpan due)
    {
        Remove(item);
        byTime.Add(entries[item] = new Entry(due, serial++, item));
    }

    public void Remove(T item)
    {
        if (entries.Remove(item, out var entry))
        {
            byTime.Remove(entry);
        }
    }

    public bool TryTake(TimeSpan now, [NotNullWhen(true)] out T? item)
    {
        item = byTime.Min is { } first && first.Due <= now ? first.Item : null;
        if (item is not null)
        {
            Remove(item);
        }

        return item is not null;
    }

    private sealed record Entry(TimeSpan Due, long Serial, T Item);
}
