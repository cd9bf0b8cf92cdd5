using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;

namespace TokenManager.SciTokens;

/// <summary>Fetches an issuer's keys by way of its metadata. Nothing in a token has a say in which address is called.</summary>
internal sealed class KeyDiscovery(TrustedIssuer trusted, HttpClient? http, TimeProvider time)
{
    private const int MaxReplyBytes = 1024 * 1024;

    private static readonly TimeSpan Deadline = TimeSpan.FromSeconds(15);

    private readonly string issuer = trusted.Issuer;
    private readonly Uri address = new(trusted.Issuer);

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
        catch (HttpRequestException e) when (e.HttpRequestError == HttpRequestError.ProxyTunnelError)
        {
            // The exception's message includes the proxy's address, with its password.
            return (null, "the proxy refused the connection");
        }
        catch (Exception e) when (e is HttpRequestException or IOException or FormatException)
        {
            return (null, string.Concat(e.GetBaseException().Message.Take(200).Select(c => c is >= ' ' and <= '~' ? c : '?')));
        }
    }

    private async Task<Uri> FindKeySetAsync(CancellationToken cancellation)
    {
        const string OpenId = "/.well-known/openid-configuration", OAuth = "/.well-known/oauth-authorization-server";
        var (origin, path) = (address.GetLeftPart(UriPartial.Authority), address.AbsolutePath.TrimEnd('/'));

        // WLCG prefers the well-known segment before the issuer's path, and OpenID Connect puts it after. The last is RFC 8414's.
        string[] locations = [origin + OpenId + path, origin + path + OpenId, origin + OAuth + path];
        Exception? failure = null;
        foreach (var location in locations.Distinct())
        {
            try
            {
                return await ReadMetadataAsync(new(location), cancellation).ConfigureAwait(false);
            }
            catch (Exception e) when (e is not OperationCanceledException)
            {
                // Report an invalid document in preference to a missing one, since it says more about the cause.
                failure = failure is null || (IsMissing(failure) && !IsMissing(e)) ? e : failure;
            }
        }

        throw failure!;

        static bool IsMissing(Exception e) => e is HttpRequestException { StatusCode: HttpStatusCode.NotFound };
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
        // Fetches are an hour apart, so there is no connection worth keeping.
        using var own = http is null || trusted.Authorities is not null ? NewClient(useProxy: !location.IsLoopback) : null;
        using var reply = await (own ?? http!).GetAsync(location, HttpCompletionOption.ResponseHeadersRead, cancellation)
            .ConfigureAwait(false);
        if (reply.StatusCode != HttpStatusCode.OK)
        {
            throw new HttpRequestException(
                $"{location.AbsoluteUri} answered with HTTP status {(int)reply.StatusCode}", null, reply.StatusCode);
        }

        await reply.Content.LoadIntoBufferAsync(MaxReplyBytes, cancellation).ConfigureAwait(false);
        var body = await reply.Content.ReadAsStreamAsync(cancellation).ConfigureAwait(false);
        using var document = await JsonDocument.ParseAsync(body, default, cancellation).ConfigureAwait(false);
        return document.RootElement.Clone();
    }

    private HttpClient NewClient(bool useProxy)
    {
        var handler = new SocketsHttpHandler { AllowAutoRedirect = false, UseCookies = false, UseProxy = useProxy };
        if (trusted.Authorities is { } authorities)
        {
            handler.SslOptions.CertificateChainPolicy = new()
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
                DisableCertificateDownloads = true,
            };
            handler.SslOptions.CertificateChainPolicy.CustomTrustStore.AddRange(authorities);
        }

        return new(handler);
    }
}
