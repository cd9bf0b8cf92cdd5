namespace TokenManager.OAuth.Discovery;

/// <summary>Metadata, or the fault that kept it from being found.</summary>
internal sealed record Discovered(Metadata? Metadata, IssuerFault? Fault, TimeSpan? ClockSkew = null);

/// <summary>Fetches an issuer's metadata lazily, in a single flight, and keeps the last good copy.</summary>
internal sealed class MetadataCache(MetadataSource source, TimeProvider time)
{
    private static readonly TimeSpan MaxAge = TimeSpan.FromHours(6);

    private readonly Lock gate = new();
    private Task<Discovered>? fetch;
    private Metadata? known;
    private long triedAt;
    private bool isInvalidated;

    public async Task<Discovered> GetAsync(CancellationToken cancellation)
    {
        Metadata? old;
        Task<Discovered> pending;
        lock (gate)
        {
            old = known;

            // While a refresh of the cache is running, every caller but the one that started it gets the old copy.
            if (old is not null && (fetch is { IsCompleted: false } || (!isInvalidated && time.GetElapsedTime(triedAt) < MaxAge)))
            {
                return new Discovered(old, null);
            }

            pending = FetchAsync();
        }

        var found = await pending.WaitAsync(cancellation);
        return found.Metadata is null && old is not null ? new Discovered(old, null) : found;
    }

    /// <summary>Asks the issuer now, whatever is known.</summary>
    public Task<Discovered> FetchAsync()
    {
        lock (gate)
        {
            return fetch is { IsCompleted: false } ? fetch : fetch = Task.Run(ReadAndCacheAsync);
        }
    }

    /// <summary>Makes the next call fetch again. Call it when an endpoint has failed, since it may have moved.</summary>
    public void Invalidate()
    {
        lock (gate)
        {
            isInvalidated = true;
        }
    }

    private async Task<Discovered> ReadAndCacheAsync()
    {
        var found = await source.ReadAsync();
        lock (gate)
        {
            (known, triedAt, isInvalidated) = (found.Metadata ?? known, time.GetTimestamp(), false);
        }

        return found;
    }
}
