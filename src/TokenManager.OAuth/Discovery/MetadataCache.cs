namespace TokenManager.OAuth;

/// <summary>Metadata, or the fault that kept it from being found.</summary>
internal sealed record Discovered(Metadata? Metadata, IssuerFault? Fault, TimeSpan? ClockSkew = null);

/// <summary>Finds an issuer's metadata when first needed, once for all who ask, and keeps the last good copy.</summary>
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

            // Only the caller who starts a second look waits for it.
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

    /// <summary>An endpoint failed, and may have moved.</summary>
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
