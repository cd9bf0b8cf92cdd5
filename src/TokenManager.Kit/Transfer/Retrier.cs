using System.Collections.Concurrent;
using System.Net;
using TokenManager.Kit.Tokens;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// Repeats an operation on a URL until it works or cannot: at each server that has it, with each token that fits, and after
/// pauses. Every round takes the tokens anew, so one that is renewed meanwhile is used.
/// </summary>
internal sealed class Retrier(TransferTokens tokens, TransferSettings settings, TimeProvider time) : IDisposable
{
    private const int MaxAttempts = 6, MaxRefusals = 32;
    private static readonly TimeSpan ShortestPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(2);

    private readonly StorageRoutes routes = new();
    private readonly ConcurrentDictionary<string, bool> deadServers = [];
    private readonly Lock gate = new();
    private DateTimeOffset? failingSince;

    private FederationServers Federations => field ??= new(routes, settings.Federations);

    /// <param name="method">What the operation does, for a director and for messages.</param>
    /// <param name="done">How far the operation has come. A round that gets further does not count against the limit.</param>
    public async Task<T> RunAsync<T>(
        DataUrl url, string query, HttpMethod method, Func<Attempt, Task<T>> operation, Func<long> done,
        CancellationToken cancellation)
    {
        var (refused, furthest) = (new HashSet<string>(), 0L);
        for (var attempt = 1; ;)
        {
            // After a refusal, try another token: this one may have just expired, or the path may belong to another need.
            var fitting = await tokens.ForAsync(url);
            var token = fitting.Find(token => !refused.Contains(token.Id));
            if ((token is null && fitting.Count > 0) || refused.Count == MaxRefusals)
            {
                throw Forbidden(url, method == HttpMethod.Put, wasCut: attempt > 1);
            }

            try
            {
                var result = await TryEachServerAsync(url, query, method, token, operation, cancellation);
                lock (gate)
                {
                    failingSince = null;
                }

                return result;
            }
            catch (TransferFault fault) when (fault.Status is HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden)
            {
                refused.Add(token?.Id ?? throw new RefusedException(
                    Reason.NotAllowed,
                    $"{url} wants a token, and no storage in the daemon's configuration covers it",
                    "run: tokenctl providers"));
                tokens.Invalidate();
            }
            catch (TransferFault fault) when (fault.IsTransient && (done() > furthest || MayTryAgain(attempt)))
            {
                (attempt, furthest) = done() > furthest ? (1, done()) : (attempt, furthest);
                var pause = fault.RetryAfter ?? ExponentialBackoff.Delay(ShortestPause, LongestPause, attempt - 1);
                await Task.Delay(
                    pause < ShortestPause ? ShortestPause : pause < LongestPause ? pause : LongestPause, time, cancellation);
                attempt++;
            }
            catch (TransferFault fault)
            {
                throw fault.IsNodeFault ? new RequeueException(new() { Message = fault.Message }) : new RefusedException(
                    Reason.Unspecified,
                    $"{fault.Message}{(attempt > 1 ? $", at the last of {attempt} attempts" : "")}, for {url.Path}",
                    $"check the URL and the server, and {settings.RetryRemedy}");
            }
        }
    }

    public void Dispose() => routes.Dispose();

    private async Task<T> TryEachServerAsync<T>(
        DataUrl url, string query, HttpMethod method, AccessToken? token, Func<Attempt, Task<T>> operation,
        CancellationToken cancellation)
    {
        var (servers, wantsToken) = url.IsInFederation
            ? await Federations.FindAsync(url, query, method, token, cancellation)
            : ([new Uri($"{url}{query}")], true);
        var faults = new List<TransferFault>();
        foreach (var server in servers.OrderBy(server => deadServers.ContainsKey(server.Authority)))
        {
            // A director may name a server on plain http, for public data.
            var sendsToken = wantsToken && (server.Scheme == Uri.UriSchemeHttps || !url.IsInFederation);
            using var attempt = new Attempt(routes, server, sendsToken ? token : null, cancellation);
            try
            {
                return await operation(attempt);
            }
            catch (Exception e) when (!cancellation.IsCancellationRequested && TransferFault.Of(e, server) is { } fault)
            {
                faults.Add(fault);
                _ = fault.Status is null && deadServers.TryAdd(server.Authority, true);
            }
        }

        // What a server answered says more than that another is down.
        throw faults.OrderBy(fault => fault.Status is null).First();
    }

    // All files share one time limit, because one outage of the server fails them all.
    private bool MayTryAgain(int attempt)
    {
        using var _ = gate.EnterScope();
        var since = failingSince ??= time.GetUtcNow();
        return attempt < MaxAttempts || time.GetUtcNow() - since < settings.RetryFor(since);
    }

    private RefusedException Forbidden(DataUrl url, bool isUpload, bool wasCut) => new(
        Reason.NotAllowed,
        $"{(url.IsInFederation ? "the federation" : url.Authority)} does not let the job's token "
            + $"{(isUpload ? "write" : "read")} {url.Path}",
        !isUpload ? $"check the scopes of {tokens.Setting}"
        : wasCut ? "an attempt that broke off may have left part of the file, and only storage.modify can replace that"
        : $"check the scopes of {tokens.Setting}; to replace a file that exists, it needs storage.modify");
}
