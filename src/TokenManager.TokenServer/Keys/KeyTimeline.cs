using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Keys;

/// <summary>Where the signing keys stand at one moment.</summary>
internal sealed class KeyTimeline(IEnumerable<StoredKey> stored, KeySchedule schedule, DateTime now)
{
    private readonly List<StoredKey> keys = [.. stored.Where(key => key.Id != StoredKey.GrantKeyId).OrderBy(k => k.SignsFrom)];

    /// <summary>The key that signs now. If the clock was set back to before every key, the oldest signs.</summary>
    public StoredKey Signing => keys.FindLast(key => key.SignsFrom <= now) ?? keys[0];

    public IEnumerable<StoredKey> Published => keys.Except(Withdrawn);

    public IEnumerable<StoredKey> Waiting => keys.Where(key => key.SignsFrom > Signing.SignsFrom);

    public IEnumerable<StoredKey> Withdrawn => keys.Where(key => PublishedUntil(key) < now);

    /// <summary>When the key that should be made now would start to sign; null if none is due.</summary>
    public DateTime? Due => keys switch
    {
        [] => now,
        [.., var last] when last.Algorithm != schedule.Algorithm || now >= last.SignsFrom + schedule.Life - schedule.Overlap =>
            now + schedule.Overlap,
        _ => null,
    };

    /// <summary>Null while it has no successor.</summary>
    public DateTime? PublishedUntil(StoredKey key) =>
        keys.Find(next => next.SignsFrom > key.SignsFrom)?.SignsFrom
        + (key.LongestLife > schedule.Overlap ? key.LongestLife : schedule.Overlap);
}
