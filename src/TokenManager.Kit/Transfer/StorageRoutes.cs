using System.Collections.Concurrent;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// The ways to a storage server. A node's proxy is often meant for other traffic and forbids storage, so a server that cannot be
/// reached through it is tried directly.
/// </summary>
internal sealed class StorageRoutes : IDisposable
{
    private readonly EnvironmentProxy proxy = new(Environment.GetEnvironmentVariable);
    private readonly ConcurrentDictionary<string, bool> reachedDirectly = [];
    private readonly HttpClient proxied;
    private readonly HttpClient direct;

    public StorageRoutes()
    {
        // Grid storage has its certificates from authorities that the system's store lacks.
        var grid = Environment.GetEnvironmentVariable("X509_CERT_DIR") ?? "/etc/grid-security/certificates";
        if (Directory.Exists(grid))
        {
            var usual = Environment.GetEnvironmentVariable("SSL_CERT_DIR") ?? "/etc/ssl/certs";
            _ = Libc.setenv("SSL_CERT_DIR", $"{usual}:{grid}", overwrite: 1);
        }

        (proxied, direct) = (Connect(proxy), Connect(null));
    }

    /// <param name="request">Makes the request anew for each way that is tried.</param>
    /// <exception cref="NoRouteException">The node has a proxy, and neither way leads to the server.</exception>
    public async Task<HttpResponseMessage> SendAsync(Uri url, Func<HttpRequestMessage> request, CancellationToken cancellation)
    {
        if (proxy.IsBypassed(url) || reachedDirectly.ContainsKey(url.Authority))
        {
            return await SendAsync(direct, request, cancellation);
        }

        try
        {
            return await SendAsync(proxied, request, cancellation);
        }
        catch (Exception throughProxy) when (IsNoConnection(throughProxy, cancellation))
        {
            try
            {
                var response = await SendAsync(direct, request, cancellation);
                reachedDirectly[url.Authority] = true;
                return response;
            }
            catch (Exception directly) when (IsNoConnection(directly, cancellation))
            {
                throw new NoRouteException(
                    $"cannot be reached through this node's proxy ({Printable.Cause(throughProxy)}), "
                    + $"nor directly ({Printable.Cause(directly)})");
            }
        }
    }

    public void Dispose()
    {
        proxied.Dispose();
        direct.Dispose();
    }

    private static async Task<HttpResponseMessage> SendAsync(
        HttpClient client, Func<HttpRequestMessage> request, CancellationToken cancellation)
    {
        using var message = request();
        return await client.SendAsync(message, HttpCompletionOption.ResponseHeadersRead, cancellation);
    }

    // A cancellation that the caller did not ask for is the handler's timeout for connecting.
    private static bool IsNoConnection(Exception error, CancellationToken cancellation) => error switch
    {
        HttpRequestException failed => failed.HttpRequestError
            is HttpRequestError.ProxyTunnelError or HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError,
        OperationCanceledException => !cancellation.IsCancellationRequested,
        _ => false,
    };

    private static HttpClient Connect(EnvironmentProxy? through)
    {
        var handler = new SocketsHttpHandler
        {
            UseProxy = through is not null,
            Proxy = through,
            AllowAutoRedirect = false,
            UseCookies = false,
            ConnectTimeout = TimeSpan.FromSeconds(30),
            Expect100ContinueTimeout = TimeSpan.FromSeconds(10),
        };
        return new HttpClient(handler) { Timeout = Timeout.InfiniteTimeSpan };
    }
}

/// <summary>This node has no way to the server, where another node may have one.</summary>
internal sealed class NoRouteException(string description) : Exception(description);
