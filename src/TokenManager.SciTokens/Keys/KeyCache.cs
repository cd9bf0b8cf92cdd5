using System.Text.Json;
using Microsoft.IdentityModel.Tokens;

namespace TokenManager.SciTokens;

/// <summary>One issuer's keys: pinned, or fetched and kept so that a token with a known key never waits.</summary>
internal sealed class KeyCache(TrustedIssuer issuer, HttpClient? http, TimeProvider time)
{
    private static readonly TimeSpan RefreshAfter = TimeSpan.FromHours(1);
    private static readonly TimeSpan ExpireAfter = TimeSpan.FromDays(2);

    // Anyone can send a token with a made-up key id, so this bounds what they can make us ask of the issuer.
    private static readonly TimeSpan FetchInterval = TimeSpan.FromSeconds(30);

    private readonly KeySet? pinned = issuer.PinnedKeys is null ? null : ReadPinned(issuer);
    private readonly KeyDiscovery discovery = new(issuer.Issuer, http, time);
    private readonly Lock gate = new();
    private volatile Fetched fetched = new(KeySet.Empty, 0, null);
    private Task? fetch;
    private long fetchStarted;

    /// <summary>The keys that fit, and why the last fetch failed, if it did.</summary>
    public async ValueTask<(SecurityKey[] Keys, string? Outage)> FindAsync(
        string algorithm, string? keyId, CancellationToken cancellation)
    {
        if (pinned is not null)
        {
            return (pinned.Find(algorithm, keyId), null);
        }

        var known = fetched;
        var keys = Usable(known).Find(algorithm, keyId);
        if (keys.Length == 0)
        {
            await FetchIfDue().WaitAsync(cancellation).ConfigureAwait(false);
            known = fetched;
            keys = Usable(known).Find(algorithm, keyId);
        }
        else if (time.GetElapsedTime(known.At) >= RefreshAfter)
        {
            _ = FetchIfDue();
        }

        return (keys, known.Outage);
    }

    private KeySet Usable(Fetched known) => time.GetElapsedTime(known.At) < ExpireAfter ? known.Keys : KeySet.Empty;

    private Task FetchIfDue()
    {
        lock (gate)
        {
            if (fetch is null || (fetch.IsCompleted && time.GetElapsedTime(fetchStarted) >= FetchInterval))
            {
                fetchStarted = time.GetTimestamp();
                fetch = Task.Run(async () =>
                {
                    var (keys, problem) = await discovery.FetchAsync().ConfigureAwait(false);
                    fetched = keys is null ? fetched with { Outage = problem } : new(keys, time.GetTimestamp(), null);
                });
            }

            return fetch;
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
            throw new ArgumentException($"The pinned keys of {issuer.Issuer} cannot be used: {e.Message}", e);
        }
    }

    private sealed record Fetched(KeySet Keys, long At, string? Outage);
}
