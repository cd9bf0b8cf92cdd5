using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace TokenManager.Gate.Nginx;

/// <summary>Answers NGINX's auth_request subrequests, as the shipped nginx-webdav.conf sends them.</summary>
internal sealed partial class Subrequests(TokenValidator validator, FileTree files, ILogger log)
{
    public async Task HandleAsync(HttpContext http)
    {
        var isForClient = http.Request.Path == "/describe";
        var answer = await AnswerAsync(http, isForClient);
        if (!isForClient)
        {
            TellNginx(http.Response, answer);
        }
        else if (!answer.IsAllowed)
        {
            (http.Response.StatusCode, http.Response.ContentType) = (answer.Status, "text/plain");
            http.Response.Headers.WWWAuthenticate = answer.Challenge;
            await http.Response.WriteAsync($"{DavDecision.Quotable(answer.Reason)}\n");
        }
    }

    private static void TellNginx(HttpResponse response, DavDecision answer)
    {
        // auth_request takes any status but 2xx, 401 and 403 for a fault of ours, so the real one travels in a header.
        response.StatusCode = answer.IsAllowed || answer.Status == 401 ? answer.Status : 403;
        var headers = response.Headers;
        if (answer.IsAllowed)
        {
            headers["Tokengate-Overwrite"] = answer.Overwrite switch
            {
                Overwrite.Allowed => "yes",
                Overwrite.Unwanted => "unwanted",
                _ => "no",
            };
            return;
        }

        headers["Tokengate-Status"] = $"{answer.Status}";
        headers["Tokengate-Reason"] = DavDecision.Quotable(answer.Reason);
        headers["Tokengate-Add-Slash"] = answer.AddSlashTo;
        headers.WWWAuthenticate = answer.Challenge;
    }

    private static string? One(IHeaderDictionary headers, string name) => headers[name] is [var only] ? only : null;

    // A path may begin or end with a blank, which a header would lose.
    private static string? Unquoted(string? value) => value is ['"', .. var inner, '"'] ? inner : null;

    // Reading a large directory blocks for long, and must not take a pool thread from the token checks.
    private static Task<T> OnOwnThreadAsync<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    [LoggerMessage(4, LogLevel.Warning, "No checksum for {Path}: {Cause}; the gate's account must be able to read the file")]
    private static partial void NoChecksum(ILogger log, ServedPath path, string cause);

    private async ValueTask<DavDecision> AnswerAsync(HttpContext http, bool isForClient)
    {
        var headers = http.Request.Headers;
        if (One(headers, "Tokengate-Method") is not { } method || Unquoted(One(headers, "Tokengate-Path")) is not { } uri)
        {
            return new(500, "NGINX did not say which request it has; include the nginx-webdav.conf of this tokengate");
        }

        if (Unquoted(One(headers, "Tokengate-Root"))?.TrimEnd('/') != files.Root)
        {
            return new(500, "NGINX and tokengate have different roots; give both the same directory");
        }

        if (ServedPath.FromDecoded(uri) is not { } path)
        {
            return DavDecision.InvalidRequest("the path has a control character or a dot segment");
        }

        var request = new DavRequest(method, path)
        {
            Destination = One(headers, "Destination"),
            Depth = One(headers, "Depth"),
            IfMatch = headers.IfMatch,
            IfNoneMatch = headers.IfNoneMatch,
        };
        try
        {
            // The upload was authorized when it began, and its token may have expired since.
            return http.Request.Path == "/upload-ends"
                ? new DavHazards(files).CheckPath(path) ?? DavDecision.Allowed
                : await AuthorizeAsync(http, request, isForClient);
        }
        catch (IOException e) when (!http.Response.HasStarted)
        {
            return new(500, $"tokengate is not allowed to look at {path}, or cannot: {e.Message}");
        }
    }

    private async ValueTask<DavDecision> AuthorizeAsync(HttpContext http, DavRequest request, bool isForClient)
    {
        var headers = http.Request.Headers;
        var credentials = headers.Authorization.ToString().Split(' ', 2, StringSplitOptions.TrimEntries);
        if (!credentials[0].Equals("Bearer", StringComparison.OrdinalIgnoreCase))
        {
            return DavDecision.NoToken;
        }

        if (credentials is not [_, var token] || !BearerToken.IsWellFormed(token))
        {
            return DavDecision.InvalidRequest("the Authorization header must be Bearer and one token");
        }

        // A link-local address comes with its zone. A client on a Unix socket has no address, and bound tokens then fail.
        _ = NodeAddress.TryParse(One(headers, "Tokengate-Address")?.Split('%')[0] ?? "", out var address);
        var verdict = await validator.ValidateAsync(token, address, http.RequestAborted);
        if (!verdict.IsValid)
        {
            return DavDecision.Rejected(verdict.Rejection);
        }

        if (!isForClient)
        {
            http.Response.Headers["Tokengate-Subject"] = DavDecision.Quotable(verdict.Claims.Subject ?? "");
            http.Response.Headers["Tokengate-Token-Id"] = DavDecision.Quotable(verdict.Claims.Id ?? "");
        }

        var rules = new DavRules(verdict, files, http.RequestAborted);
        var answer = request.MayReadDirectory ? await OnOwnThreadAsync(() => rules.Decide(request)) : rules.Decide(request);
        if (answer.IsAllowed && isForClient)
        {
            return await DescribeAsync(http.Response, request, rules.MayList(request.Path));
        }

        if (answer.IsAllowed && request.Method is "GET" or "HEAD" && Checksums.Choose(headers["Want-Digest"]) is { } algorithm)
        {
            http.Response.Headers["Digest"] = await ChecksumAsync(request.Path, algorithm, http.RequestAborted);
        }

        return answer;
    }

    private async Task<DavDecision> DescribeAsync(HttpResponse response, DavRequest request, bool mayList)
    {
        if (request.Method == "OPTIONS")
        {
            (response.Headers["DAV"], response.Headers.Allow) = ("1", DavRules.Methods);
            return DavDecision.Allowed;
        }

        var entry = files.Find(request.Path);
        if (entry.Kind is not (EntryKind.File or EntryKind.Directory))
        {
            return new(404, $"there is no {request.Path}");
        }

        var path = entry.Kind == EntryKind.Directory ? request.Path.AsDirectory() : request.Path;
        var children = mayList && path.IsDirectory && request is { Method: "GET" } or { Method: "PROPFIND", Depth: "1" }
            ? await OnOwnThreadAsync(() => files.List(path))
            : [];
        await (request.Method == "PROPFIND"
            ? Listings.WritePropertiesAsync(response, path, entry, children)
            : Listings.WritePageAsync(response, path, children));
        return DavDecision.Allowed;
    }

    // A server may ignore Want-Digest, so a file that only NGINX can read is still served.
    private async Task<string?> ChecksumAsync(ServedPath path, string algorithm, CancellationToken cancellation)
    {
        try
        {
            using var file = files.Find(path).Kind == EntryKind.File ? files.OpenFile(path) : null;
            return file is null ? null : await Checksums.ComputeAsync(file, algorithm, cancellation);
        }
        catch (IOException e)
        {
            NoChecksum(log, path, e.Message);
            return null;
        }
    }
}
