using System.Text.Json;

namespace TokenManager.SciTokens;

/// <summary>One issuer's keys: pinned, or fetched and kept so that a token with a known key never waits.</summary>
internal sealed class KeyCache
{
    private static readonly TimeSpan RefreshAfter = TimeSpan.FromHours(1);
    private static readonly TimeSpan ExpireAfter = TimeSpan.FromDays(2);

    // Anyone can send a token with an unknown key id, so this limits how often tokens can trigger a fetch.
    private static readonly TimeSpan FetchInterval = TimeSpan.FromSeconds(30);

    private readonly string issuer;
    private readonly TimeProvider time;
    private readonly KeySet? pinned;
    private readonly KeyDiscovery discovery;
    private readonly KeyFile? file;
    private readonly Lock gate = new();
    private volatile Fetched fetched = new(KeySet.Empty, 0, null);
    private Task<string?> fetch = Task.FromResult<string?>(null);
    private long? lastDemand;

    public KeyCache(TrustedIssuer trusted, HttpClient? http, TimeProvider time)
    {
        (issuer, this.time) = (trusted.Issuer, time);
        pinned = trusted.PinnedKeys is null ? null : ReadPinned(trusted);
        discovery = new(trusted, http, time);
        file = pinned is null && trusted.KeyCacheDirectory is { } folder ? new(folder, issuer) : null;
        if (file?.Read() is var (keys, at) && time.GetUtcNow() - at is var age && age >= TimeSpan.Zero && age < ExpireAfter)
        {
            fetched = new(keys, time.GetTimestamp() - (long)(age.TotalSeconds * time.TimestampFrequency), null);
        }
    }

    /// <summary>The current keys. If they are stale, this starts a fetch in the background.</summary>
    public KeySet Current()
    {
        var known = fetched;
        var age = time.GetElapsedTime(known.At);
        if (pinned is null && known.Keys != KeySet.Empty && age >= RefreshAfter)
        {
            _ = FetchIfDue();
        }

        return pinned ?? (age < ExpireAfter ? known.Keys : KeySet.Empty);
    }

    /// <summary>
    /// Fetches, unless that is rate-limited. Returns the current keys, and the last fetch's error if it failed.
    /// </summary>
    public async ValueTask<(KeySet Keys, string? Outage)> RefetchAsync(CancellationToken cancellation)
    {
        if (pinned is null)
        {
            await FetchIfDue().WaitAsync(cancellation).ConfigureAwait(false);
        }

        return (Current(), fetched.Outage);
    }

    /// <summary>Fetches without counting against the limit on fetches that tokens trigger. Returns the error, or null.</summary>
    public Task<string?> RefreshAsync()
    {
        lock (gate)
        {
            return pinned is null && fetch.IsCompleted ? fetch = Task.Run(FetchAsync) : fetch;
        }
    }

    private static KeySet ReadPinned(TrustedIssuer issuer)
    {
        try
        {
            return KeySet.Read(JsonElement.Parse(issuer.PinnedKeys!.TrimStart('\uFEFF'))) is { IsEmpty: false } keys
                ? keys
                : throw new FormatException("there is no P-256 key, and no RSA key of 2048 bits or more");
        }
        catch (Exception e) when (e is FormatException or JsonException or InvalidOperationException)
        {
            // The parser's own message would quote the text, which may be a private key put there by mistake.
            var cause = e is JsonException ? "they are not JSON" : e.Message;
            throw new ArgumentException($"The pinned keys of {issuer.Issuer} cannot be used: {cause}");
        }
    }

    private Task<string?> FetchIfDue()
    {
        lock (gate)
        {
            if (fetch.IsCompleted && (lastDemand is not { } last || time.GetElapsedTime(last) >= FetchInterval))
            {
                lastDemand = time.GetTimestamp();
                fetch = Task.Run(FetchAsync);
            }

            return fetch;
        }
    }

    private async Task<string?> FetchAsync()
    {
        var (keys, problem) = await discovery.FetchAsync().ConfigureAwait(false);
        if (keys is null)
        {
            var outage = $"cannot get the keys of {issuer}: {problem}";
            fetched = fetched with { Outage = outage };
            return outage;
        }

        fetched = new(keys, time.GetTimestamp(), null);
        return file?.Write(keys, time.GetUtcNow());
    }

    private sealed record Fetched(KeySet Keys, long At, string? Outage);
}
