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
    private bool doubted;

    public async Task<Discovered> GetAsync(CancellationToken cancellation)
    {
        Metadata? old;
        Task<Discovered> pending;
        lock (gate)
        {
            old = known;

            // Only the caller who starts a second look waits for it.
            if (old is not null && (fetch is { IsCompleted: false } || (!doubted && time.GetElapsedTime(triedAt) < MaxAge)))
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
            return fetch is { IsCompleted: false } ? fetch : fetch = Task.Run(LookAsync);
        }
    }

    /// <summary>An endpoint failed, and may have moved.</summary>
    public void Doubt()
    {
        lock (gate)
        {
            doubted = true;
        }
    }

    private async Task<Discovered> LookAsync()
    {
        var found = await source.ReadAsync();
        lock (gate)
        {
            (known, triedAt, doubted) = (found.Metadata ?? known, time.GetTimestamp(), false);
        }

        return found;
    }
}
