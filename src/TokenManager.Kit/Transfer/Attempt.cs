using System.Buffers;

namespace TokenManager.Kit.Transfer;

/// <summary>One try at one server, with one token. It follows redirects, and gives up on a server that has gone silent.</summary>
/// <param name="token">Null to send none.</param>
internal sealed class Attempt(StorageRoutes routes, Uri url, AccessToken? token, CancellationToken cancellation) : IDisposable
{
    private const int MaxRedirects = 10;
    private static readonly TimeSpan LongestStall = TimeSpan.FromMinutes(5);

    private readonly CancellationTokenSource stall = CancellationTokenSource.CreateLinkedTokenSource(cancellation);

    public Uri Url => url;

    public CancellationToken Cancellation => stall.Token;

    /// <param name="prepare">Adds headers and content, for each request anew.</param>
    /// <param name="at">Another URL on the same server.</param>
    public async Task<HttpResponseMessage> SendAsync(
        HttpMethod method, Action<HttpRequestMessage>? prepare = null, Uri? at = null)
    {
        var next = at ?? url;
        for (var redirects = 0; redirects <= MaxRedirects && IsAsSafe(next); redirects++)
        {
            var (target, bearer) = (next, token is not null && TransferTokens.MaySend(token, next, url) ? token.Value : null);
            stall.CancelAfter(LongestStall);
            var response = await routes.SendAsync(target, () => Request(method, target, bearer, prepare), stall.Token);
            switch ((int)response.StatusCode)
            {
                case 301 or 302 or 307 or 308 when response.Headers.Location is { } location:
                    response.Dispose();
                    next = new Uri(target, location);
                    break;
                case 401 or 403 when token is not null && bearer is null:
                    response.Dispose();
                    var description = $"redirects to {target.Authority}, which wants a token and is outside its audience";
                    throw new TransferFault(url.Authority, description, isTransient: false);
                default:
                    return response;
            }
        }

        throw new TransferFault(url.Authority, "redirects in a circle, or away from https", isTransient: false);
    }

    /// <summary>Copies in constant memory, and restarts the stall timer after each block.</summary>
    public async Task CopyAsync(Stream from, Func<ReadOnlyMemory<byte>, ValueTask> write)
    {
        var block = ArrayPool<byte>.Shared.Rent(256 * 1024);
        while (await from.ReadAsync(block, stall.Token) is > 0 and var count)
        {
            await write(block.AsMemory(0, count));
            stall.CancelAfter(LongestStall);
        }

        ArrayPool<byte>.Shared.Return(block);
    }

    public void Dispose() => stall.Dispose();

    private static HttpRequestMessage Request(HttpMethod method, Uri target, string? bearer, Action<HttpRequestMessage>? prepare)
    {
        var request = new HttpRequestMessage(method, target);
        request.Headers.Authorization = bearer is null ? null : new("Bearer", bearer);
        prepare?.Invoke(request);
        return request;
    }

    private bool IsAsSafe(Uri next) => next.Scheme == Uri.UriSchemeHttps || next.Scheme == url.Scheme;
}
