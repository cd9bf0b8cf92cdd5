namespace TokenManager.TokenServer;

/// <summary>Allows each key a burst of tries, and then one in each interval.</summary>
internal sealed class Throttle(int burst, TimeSpan interval, TimeProvider time)
{
    public const int MaxKeys = 100_000;

    private readonly long start = time.GetTimestamp();

    // When each key will have its whole burst back.
    private readonly Dictionary<string, TimeSpan> restedAt = [];
    private TimeSpan nextSweep;

    /// <summary>Counts a try before it is judged, so that tries made at the same time all count.</summary>
    /// <returns>Null, or how long to wait.</returns>
    public TimeSpan? Take(string key)
    {
        lock (restedAt)
        {
            var now = time.GetElapsedTime(start);
            Sweep(now);
            var isKnown = restedAt.TryGetValue(key, out var rested);
            var wait = !isKnown && restedAt.Count >= MaxKeys ? interval : rested - now - ((burst - 1) * interval);
            if (wait > TimeSpan.Zero)
            {
                return wait;
            }

            restedAt[key] = (rested > now ? rested : now) + interval;
            return null;
        }
    }

    /// <summary>For a try that proved right.</summary>
    public void GiveBack(string key)
    {
        lock (restedAt)
        {
            if (restedAt.TryGetValue(key, out var rested))
            {
                restedAt[key] = rested - interval;
            }
        }
    }

    private void Sweep(TimeSpan now)
    {
        if (now >= nextSweep)
        {
            nextSweep = now + interval;
            foreach (var (key, _) in restedAt.Where(entry => entry.Value <= now))
            {
                restedAt.Remove(key);
            }
        }
    }
}
