using System.Net;
using System.Net.Http.Headers;

namespace TokenManager.OAuth.Http;

/// <summary>Makes one HTTP request, once, and reports whatever comes of it as an <see cref="HttpResult"/>.</summary>
internal sealed class Transport : IDisposable
{
    public const int MaxReplyBytes = 1024 * 1024;

    private static readonly TimeSpan MaxRetryAfter = TimeSpan.FromHours(1);

    private readonly HttpMessageInvoker pooled;
    private readonly HttpMessageInvoker unpooled;
    private readonly OutboundProxy proxy;
    private readonly TimeProvider time;
    private volatile bool closesConnections;

    public Transport(IssuerSettings settings, TimeProvider time)
    {
        this.time = time;
        proxy = new OutboundProxy(settings);
        var validator = new CertificateValidator(settings);
        (pooled, unpooled) = (Connect(TimeSpan.FromMinutes(5)), Connect(TimeSpan.Zero));

        HttpMessageInvoker Connect(TimeSpan connectionLife) => new(new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseCookies = false,
            AutomaticDecompression = DecompressionMethods.All,
            ActivityHeadersPropagator = null,
            Proxy = proxy,
            ConnectTimeout = settings.Timeout,
            SslOptions = { RemoteCertificateValidationCallback = validator.Validate },

            // If the server closes an idle connection just as we send, the outcome is unknown. So we close it first.
            PooledConnectionIdleTimeout = TimeSpan.FromSeconds(1),
            PooledConnectionLifetime = connectionLife,
        });
    }

    /// <param name="secrets">Those in the request, to be kept out of messages.</param>
    /// <param name="deadline">Covers the body too.</param>
    public async Task<HttpResult> SendAsync(HttpRequestMessage request, IEnumerable<string> secrets, CancellationToken deadline)
    {
        var address = request.RequestUri!;
        var content = request.Content is null ? null : new SendOnceContent(request.Content);
        request.Content = content;
        request.Headers.Accept.Clear();
        request.Headers.Accept.ParseAdd("application/json");
        request.Headers.UserAgent.ParseAdd("token-manager");

        var started = time.GetTimestamp();
        using var bytes = new MemoryStream();
        HttpResponseMessage? response = null;
        Exception? error = null;
        try
        {
            response = await (closesConnections ? unpooled : pooled).SendAsync(request, deadline);

            // An HTTP/1.0 server closes each connection without saying so, and .NET would send the next request on it.
            if (response.Version == HttpVersion.Version10)
            {
                closesConnections = true;
            }

            await ReadAsync(response.Content, bytes, deadline);
        }
        catch (Exception e)
        {
            // Catch everything, since decompressors and TLS throw their own types. The partial body may hold a new token.
            error = e;
        }

        using (response)
        {
            var (now, took, wasSent) = (time.GetUtcNow(), time.GetElapsedTime(started), content?.Close() ?? false);
            var tooLong = bytes.Length > MaxReplyBytes;
            var body = BodyText.Decode(bytes.GetBuffer().AsSpan(0, (int)Math.Min(bytes.Length, MaxReplyBytes)));
            var fields = LenientJson.Read(body, cut: tooLong || error is not null);
            var scrubber = new Scrubber(secrets.Concat(fields.Secrets()));
            return new HttpResult
            {
                Host = Printable.Line(address.Authority, 80),
                Status = (int?)response?.StatusCode ?? 0,
                Body = body,
                Fields = fields,
                Failure = tooLong ? "sent a reply of more than 1 MiB"
                    : error is null ? null
                    : TransportFailure.Describe(error, took, proxy.GetProxy(address), scrubber),
                WasSent = wasSent,

                // Derived from the monotonic duration, so that a clock change during the request does not shift it.
                SentAt = now - took,
                ReceivedAt = now,
                Date = response?.Headers.Date,
                RetryAfter = response is null ? null : ReadRetryAfter(response.Headers, now),
                Redirect = response is { StatusCode: >= HttpStatusCode.Ambiguous and < HttpStatusCode.BadRequest }
                    && Uri.TryCreate(address, response.Headers.Location, out var target) ? target : null,
                Scrubber = scrubber,
            };
        }
    }

    public void Dispose()
    {
        pooled.Dispose();
        unpooled.Dispose();
    }

    private static async Task ReadAsync(HttpContent content, MemoryStream bytes, CancellationToken deadline)
    {
        await using var stream = await content.ReadAsStreamAsync(deadline);
        var buffer = new byte[4096];
        while (bytes.Length <= MaxReplyBytes && await stream.ReadAsync(buffer, deadline) is > 0 and var count)
        {
            bytes.Write(buffer, 0, count);
        }
    }

    // A Retry-After date is on the issuer's clock, so it is compared with the issuer's Date header.
    private static TimeSpan? ReadRetryAfter(HttpResponseHeaders headers, DateTimeOffset now) =>
        (headers.RetryAfter?.Delta ?? headers.RetryAfter?.Date - (headers.Date ?? now)) is { Ticks: > 0 } pause
            ? Spans.Min(pause, MaxRetryAfter)
            : null;
}
