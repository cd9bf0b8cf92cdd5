namespace TokenManager.TokenServer.Accounts;

/// <summary>A token bucket for each key: a burst of tries, and then one in each interval.</summary>
internal sealed class Throttle(int burst, TimeSpan interval, TimeProvider time)
{
    public const int MaxKeys = 100_000;

    private readonly long start = time.GetTimestamp();

    // When each key's bucket will be full again.
    private readonly Dictionary<string, TimeSpan> refilledAt = [];
    private TimeSpan nextSweep;

    /// <summary>Counts a try before its password is checked, so that concurrent tries all count.</summary>
    /// <returns>Null, or how long to wait.</returns>
    public TimeSpan? Take(string key)
    {
        lock (refilledAt)
        {
            var now = time.GetElapsedTime(start);
            Sweep(now);
            var isKnown = refilledAt.TryGetValue(key, out var refilled);
            var wait = !isKnown && refilledAt.Count >= MaxKeys ? interval : refilled - now - ((burst - 1) * interval);
            if (wait > TimeSpan.Zero)
            {
                return wait;
            }

            refilledAt[key] = (refilled > now ? refilled : now) + interval;
            return null;
        }
    }

    /// <summary>Takes back the count of a try that succeeded.</summary>
    public void Refund(string key)
    {
        lock (refilledAt)
        {
            if (refilledAt.TryGetValue(key, out var refilled))
            {
                refilledAt[key] = refilled - interval;
            }
        }
    }

    private void Sweep(TimeSpan now)
    {
        if (now >= nextSweep)
        {
            nextSweep = now + interval;
            foreach (var (key, _) in refilledAt.Where(entry => entry.Value <= now))
            {
                refilledAt.Remove(key);
            }
        }
    }
}
