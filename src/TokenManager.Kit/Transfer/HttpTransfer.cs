using System.Net;
using System.Net.Http.Headers;
using System.Security.Authentication;
using System.Text;
using TokenManager.Kit.Tokens;

namespace TokenManager.Kit.Transfer;

/// <summary>Moves files over HTTPS in one direction, as streams, with retries.</summary>
/// <param name="retryRemedy">How the user starts a failed transfer again, for messages.</param>
public sealed class HttpTransfer(TransferTokens tokens, bool isUpload, string retryRemedy, TimeProvider time) : IDisposable
{
    private const int MaxAttempts = 6, MaxRedirects = 10, MaxRefusals = 32;

    private static readonly TimeSpan LongestStall = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan ShortestPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(2);

    private readonly StorageRoutes routes = new();
    private DateTimeOffset? failingSince;

    /// <summary>How long to go on retrying past the usual number of attempts, given the time of the first failure.</summary>
    public Func<DateTimeOffset, TimeSpan> RetryFor { get; init; } = _ => TimeSpan.Zero;

    /// <returns>The size of the file.</returns>
    public async Task<long> MoveAsync(Uri url, string path)
    {
        var refused = new HashSet<string>();
        for (var attempt = 1; ;)
        {
            // After a refusal, try another token: this one may have just expired, or the path may belong to another need.
            var token = (await tokens.ForAsync(url)).Find(token => !refused.Contains(token.Id));
            if (token is null || refused.Count == MaxRefusals)
            {
                throw Forbidden(url, wasCut: attempt > 1);
            }

            var outcome = await TryAsync(url, path, token);
            switch (outcome)
            {
                case { Status: >= HttpStatusCode.OK and < HttpStatusCode.MultipleChoices }:
                    failingSince = null;
                    return new FileInfo(path).Length;
                case { Status: HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden }:
                    refused.Add(token.Id);
                    tokens.Invalidate();
                    break;
                case { IsTransient: true } when MayTryAgain(attempt):
                    var pause = outcome.RetryAfter ?? ExponentialBackoff.Delay(ShortestPause, LongestPause, attempt - 1);
                    await Task.Delay(pause < ShortestPause ? ShortestPause : pause < LongestPause ? pause : LongestPause, time);
                    attempt++;
                    break;
                case { IsNodeFault: true }:
                    throw new RequeueException(new() { Message = $"{url.Authority} {outcome.Description}" });
                default:
                    throw new RefusedException(
                        Reason.Unspecified,
                        $"{url.Authority} {outcome.Description}{(attempt > 1 ? $", at the last of {attempt} attempts" : "")}",
                        $"check the URL and the server, and {retryRemedy}");
            }
        }
    }

    public void Dispose() => routes.Dispose();

    private static BadInputException IsFolder(Uri url) => new(
        $"{url.AbsolutePath} at {url.Authority} is a folder, and only files can be fetched", "name each file that the job needs");

    // A server answers a request for a folder with a page that lists it.
    private static bool LooksLikePage(FileStream file)
    {
        Span<byte> start = stackalloc byte[64];
        var text = Encoding.Latin1.GetString(start[..RandomAccess.Read(file.SafeFileHandle, start, 0)]).TrimStart();
        return text.StartsWith("<!doctype html", StringComparison.OrdinalIgnoreCase)
            || text.StartsWith("<html", StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>Restarts the stall timer after each block.</summary>
    private static async Task CopyAsync(Stream from, Stream to, CancellationTokenSource stall)
    {
        var block = new byte[64 * 1024];
        while (await from.ReadAsync(block, stall.Token) is > 0 and var count)
        {
            await to.WriteAsync(block.AsMemory(0, count), stall.Token);
            stall.CancelAfter(LongestStall);
        }
    }

    // All files share one time limit, because one outage of the server fails them all.
    private bool MayTryAgain(int attempt)
    {
        var since = failingSince ??= time.GetUtcNow();
        return attempt < MaxAttempts || time.GetUtcNow() - since < RetryFor(since);
    }

    private HttpRequestMessage Request(
        Uri url, AuthenticationHeaderValue? bearer, FileStream file, CancellationTokenSource stall) =>
        new(isUpload ? HttpMethod.Put : HttpMethod.Get, url)
        {
            // With Expect: 100-continue, the file is not sent to a server that will only redirect or refuse.
            Headers = { Authorization = bearer, ExpectContinue = isUpload && file.Length > 0 },
            Content = isUpload ? new Upload(file, stall) : null,
        };

    /// <summary>Asks with WebDAV's PROPFIND. A server without WebDAV is assumed to have sent a file.</summary>
    private async Task<bool> IsCollectionAsync(Uri url, AuthenticationHeaderValue? bearer, CancellationToken cancellation)
    {
        HttpRequestMessage Ask()
        {
            var request = new HttpRequestMessage(new HttpMethod("PROPFIND"), url) { Headers = { Authorization = bearer } };
            request.Headers.Add("Depth", "0");
            return request;
        }

        using var response = await routes.SendAsync(url, Ask, cancellation);
        if (response.StatusCode != HttpStatusCode.MultiStatus)
        {
            return false;
        }

        var answer = new byte[64 * 1024];
        var size = await (await response.Content.ReadAsStreamAsync(cancellation))
            .ReadAtLeastAsync(answer, answer.Length, throwOnEndOfStream: false, cancellation);
        return Encoding.Latin1.GetString(answer, 0, size).Split('<')
            .Any(tag => tag.Split(['>', '/', ' '])[0].Split(':')[^1] == "collection");
    }

    private async Task<Outcome> TryAsync(Uri named, string path, AccessToken token)
    {
        using var file = isUpload ? File.OpenRead(path) : File.Create(path);
        using var stall = new CancellationTokenSource(LongestStall);
        try
        {
            var url = named;
            for (var redirects = 0; redirects <= MaxRedirects && url.Scheme == Uri.UriSchemeHttps; redirects++)
            {
                AuthenticationHeaderValue? bearer = TransferTokens.MaySend(token, url, named) ? new("Bearer", token.Value) : null;
                using var response = await routes.SendAsync(url, () => Request(url, bearer, file, stall), stall.Token);
                if ((int)response.StatusCode is 301 or 302 or 307 or 308 && response.Headers.Location is { } next)
                {
                    url = new Uri(url, next);
                    continue;
                }

                if (response.StatusCode == HttpStatusCode.OK && !isUpload)
                {
                    await CopyAsync(await response.Content.ReadAsStreamAsync(stall.Token), file, stall);
                    await file.FlushAsync();
                    if (LooksLikePage(file)
                        && (url.AbsolutePath.EndsWith('/') || await IsCollectionAsync(url, bearer, stall.Token)))
                    {
                        throw IsFolder(named);
                    }
                }

                return Outcome.Of(response, url, isUpload, sentToken: bearer is not null);
            }

            return new Outcome("redirects in a circle, or away from https", IsTransient: false);
        }
        catch (NoRouteException e)
        {
            return new Outcome(e.Message, IsTransient: true) { IsNodeFault = true };
        }
        catch (Exception e) when (e is HttpRequestException or OperationCanceledException or HttpIOException
            or IOException { InnerException: not null })
        {
            return e is OperationCanceledException ? new Outcome("has stopped answering", IsTransient: true)
                : e.InnerException is AuthenticationException tls ? new($"is not trusted: {tls.Message}", IsTransient: false)
                : new Outcome($"cannot be reached, or broke off: {Printable.Cause(e)}", IsTransient: true);
        }
    }

    private RefusedException Forbidden(Uri url, bool wasCut) => new(
        Reason.NotAllowed,
        $"{url.Authority} does not let the job's token {(isUpload ? "write" : "read")} {url.AbsolutePath}",
        !isUpload ? $"check the scopes of {tokens.Setting}"
        : wasCut ? "an attempt that broke off may have left part of the file, and only storage.modify can replace that"
        : $"check the scopes of {tokens.Setting}; to replace a file that exists, it needs storage.modify");

    private sealed record Outcome(
        string Description, bool IsTransient, HttpStatusCode? Status = null, TimeSpan? RetryAfter = null)
    {
        /// <summary>The transfer may work from another node.</summary>
        public bool IsNodeFault { get; init; }

        public static Outcome Of(
            HttpResponseMessage response, Uri url, bool isUpload, bool sentToken) => (int)response.StatusCode switch
        {
            401 or 403 when !sentToken => new(
                $"redirects to {url.Authority}, which wants a token and is outside its audience",
                IsTransient: false),

            // Any other success, such as "no content" or "partial content", is not the file.
            > 200 and < 300 and var code when !isUpload => new($"answers {code}, and not with the file", IsTransient: false),
            var code => new(
                $"answers {code} ({response.StatusCode})",
                IsTransient: code is 408 or 423 or 429 or 500 or 502 or 503 or 504,
                response.StatusCode,
                response.Headers.RetryAfter?.Delta),
        };
    }

    private sealed class Upload(FileStream file, CancellationTokenSource stall) : HttpContent
    {
        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context)
        {
            file.Position = 0;
            return CopyAsync(file, stream, stall);
        }

        protected override bool TryComputeLength(out long length)
        {
            length = file.Length;
            return true;
        }
    }
}
