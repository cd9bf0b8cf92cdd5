using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;
using TokenManager.Daemon.Platform;
using TokenManager.OAuth.Http;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Urls;

/// <summary>
/// Asks one Pelican federation's director which namespace holds an object. It sends no token and follows no redirect, and
/// calls only the configured host and the director that this host names.
/// </summary>
internal sealed class Director(Uri federation, string? caFile, TimeProvider time) : IDisposable
{
    private const int Tries = 3;
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(1);

    private readonly HttpClient http = Connect(caFile);
    private Uri? endpoint;

    /// <returns>The answer; a transient refusal if the director is away; or another if it knows no such namespace.</returns>
    public async Task<Result<DirectorAnswer>> AskAsync(ScopePath path, bool writes, CancellationToken cancellation)
    {
        for (var attempt = 1; ; attempt++)
        {
            // A director answers 404 for a file that does not exist yet. A PUT still shows the file's namespace.
            var answer = await TryAsync(writes ? HttpMethod.Put : HttpMethod.Get, path, cancellation);
            answer = !writes && answer.Refusal is { IsTransient: false }
                ? await TryAsync(HttpMethod.Put, path, cancellation)
                : answer;
            if (answer.Refusal is not { IsTransient: true } || attempt == Tries)
            {
                return answer;
            }

            endpoint = null;
            await Task.Delay(FirstPause * attempt, time, cancellation);
        }
    }

    public void Dispose() => http.Dispose();

    private static HttpClient Connect(string? caFile)
    {
        var handler = new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseCookies = false,
            ActivityHeadersPropagator = null,
            Proxy = new EnvironmentProxy(Environment.GetEnvironmentVariable),
            PooledConnectionLifetime = TimeSpan.FromMinutes(5),
        };
        if (caFile is not null)
        {
            var trust = new X509ChainPolicy
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
            };
            trust.CustomTrustStore.AddRange(Authorities.InFile(caFile));
            handler.SslOptions.CertificateChainPolicy = trust;
        }

        return new HttpClient(handler)
        {
            Timeout = Timeout,
            MaxResponseContentBufferSize = 1 << 20,
            DefaultRequestHeaders = { UserAgent = { new("token-manager", Product.Version) } },
        };
    }

    private async Task<Result<DirectorAnswer>> TryAsync(HttpMethod method, ScopePath path, CancellationToken cancellation)
    {
        try
        {
            var director = endpoint ??= await DiscoverAsync(cancellation);
            using var request = new HttpRequestMessage(method, $"{director.AbsoluteUri.TrimEnd('/')}{path}");
            using var response = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancellation);

            // A 404 with no word of Pelican is from a proxy before a director that is down.
            var isFinal = response.StatusCode is HttpStatusCode.MethodNotAllowed or HttpStatusCode.NotFound
                && response.Headers.NonValidated.TryGetValues("Server", out var server)
                && $"{server}".StartsWith("pelican", StringComparison.OrdinalIgnoreCase);
            return DirectorAnswer.Read(response.Headers, path) is { } answer ? answer
                : isFinal ? Unknown(path, response.StatusCode)
                : Away($"it answered with HTTP status {(int)response.StatusCode}, and named no namespace");
        }
        catch (Exception e) when (e is HttpRequestException or JsonException or IOException
            || (e is OperationCanceledException && !cancellation.IsCancellationRequested))
        {
            return Away(
                e is OperationCanceledException ? $"no answer came in {Text.Span(Timeout)}" : e.GetBaseException().Message);
        }
    }

    // A federation with no director serves its objects from the host of its discovery document.
    private async Task<Uri> DiscoverAsync(CancellationToken cancellation)
    {
        var address = new Uri(federation, "/.well-known/pelican-configuration");
        using var document = JsonDocument.Parse(await http.GetStringAsync(address, cancellation));
        var root = document.RootElement;
        var named = root.ValueKind == JsonValueKind.Object && root.TryGetProperty("director_endpoint", out var value)
            ? $"{value}"
            : "";
        return named == "" ? federation
            : Uri.TryCreate(named, UriKind.Absolute, out var director) && director is { UserInfo: "", Query: "", Fragment: "" }
                && (director.Scheme == "https" || (director is { Scheme: "http", IsLoopback: true } && federation.IsLoopback))
                ? director
                : throw new HttpRequestException($"{address} names a director that is no https address");
    }

    private Refusal Unknown(ScopePath path, HttpStatusCode status) => new(
        Reason.BadInput,
        status == HttpStatusCode.NotFound
            ? $"the director of {federation.Authority} knows nothing at {Printable.Excerpt($"{path}")}"
            : $"no origin in {federation.Authority} takes an upload to {Printable.Excerpt($"{path}")}, and no such file is there",
        "check the URL's path");

    private Refusal Away(string cause) => new(
        Reason.IssuerOutage,
        $"the director of {federation.Authority} cannot be asked: {Printable.Excerpt(cause)}",
        "try again later. Jobs that have been added, and namespaces that it has answered for, are not affected");
}
