using System.Net;
using System.Text.Json;

namespace TokenManager.SciTokens;

/// <summary>Fetches an issuer's keys by way of its metadata. Nothing in a token has a say in which address is called.</summary>
internal sealed class KeyDiscovery(string issuer, HttpClient? http, TimeProvider time)
{
    private const int MaxReplyBytes = 1024 * 1024;

    private static readonly TimeSpan Deadline = TimeSpan.FromSeconds(15);
    private static readonly HttpClient Remote = NewClient(useProxy: true);
    private static readonly HttpClient Loopback = NewClient(useProxy: false);

    private readonly Uri address = new(issuer);

    /// <summary>The keys, or else what went wrong.</summary>
    public async Task<(KeySet? Keys, string? Problem)> FetchAsync()
    {
        using var deadline = new CancellationTokenSource(Deadline, time);
        try
        {
            var keys = await FindKeySetAsync(deadline.Token).ConfigureAwait(false);
            return (KeySet.Read(await GetAsync(keys, deadline.Token).ConfigureAwait(false)), null);
        }
        catch (OperationCanceledException)
        {
            return (null, "it did not answer in time");
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or KeyNotFoundException)
        {
            return (null, "its answer is not the JSON that discovery calls for");
        }
        catch (Exception e) when (e is HttpRequestException or IOException or FormatException)
        {
            return (null, string.Concat(e.GetBaseException().Message.Take(200).Select(c => c is >= ' ' and <= '~' ? c : '?')));
        }
    }

    private async Task<Uri> FindKeySetAsync(CancellationToken cancellation)
    {
        const string WellKnown = "/.well-known/openid-configuration";
        var (origin, path) = (address.GetLeftPart(UriPartial.Authority), address.AbsolutePath.TrimEnd('/'));
        try
        {
            return await ReadMetadataAsync(new(origin + WellKnown + path), cancellation).ConfigureAwait(false);
        }
        catch (Exception e) when (path != "" && e is not OperationCanceledException)
        {
            // WLCG prefers the well-known segment before the issuer's path; OpenID Connect puts it after.
            return await ReadMetadataAsync(new(origin + path + WellKnown), cancellation).ConfigureAwait(false);
        }
    }

    private async Task<Uri> ReadMetadataAsync(Uri location, CancellationToken cancellation)
    {
        var metadata = await GetAsync(location, cancellation).ConfigureAwait(false);
        if (metadata.GetProperty("issuer").GetString() != issuer)
        {
            throw new FormatException("its metadata names another issuer; a trailing slash counts");
        }

        return Uri.TryCreate(metadata.GetProperty("jwks_uri").GetString(), UriKind.Absolute, out var keys)
            && (keys.Scheme == "https" || (keys is { Scheme: "http", IsLoopback: true } && address.Scheme == "http"))
                ? keys
                : throw new FormatException("its jwks_uri is not an https address");
    }

    private async Task<JsonElement> GetAsync(Uri location, CancellationToken cancellation)
    {
        var client = http ?? (location.IsLoopback ? Loopback : Remote);
        using var reply = await client.GetAsync(location, HttpCompletionOption.ResponseHeadersRead, cancellation)
            .ConfigureAwait(false);
        if (reply.StatusCode != HttpStatusCode.OK)
        {
            throw new HttpRequestException($"{location.AbsoluteUri} answered with HTTP status {(int)reply.StatusCode}");
        }

        await reply.Content.LoadIntoBufferAsync(MaxReplyBytes, cancellation).ConfigureAwait(false);
        var body = await reply.Content.ReadAsStreamAsync(cancellation).ConfigureAwait(false);
        using var document = await JsonDocument.ParseAsync(body, default, cancellation).ConfigureAwait(false);
        return document.RootElement.Clone();
    }

    private static HttpClient NewClient(bool useProxy) => new(new SocketsHttpHandler
    {
        AllowAutoRedirect = false,
        UseCookies = false,
        UseProxy = useProxy,
        PooledConnectionLifetime = TimeSpan.FromMinutes(5),
    });
}
