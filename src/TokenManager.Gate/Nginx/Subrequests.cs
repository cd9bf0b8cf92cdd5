using Microsoft.AspNetCore.Http;

namespace TokenManager.Gate;

/// <summary>Answers NGINX's <c>auth_request</c>. The shipped nginx-webdav.conf is the other half of this exchange.</summary>
internal sealed class Subrequests(TokenValidator validator, FileTree files)
{
    public async Task HandleAsync(HttpContext http)
    {
        var (answer, claims) = await DecideAsync(http.Request.Headers, http.RequestAborted);

        // NGINX takes any status but 2xx, 401 and 403 for a fault of ours, so the real one travels in a header.
        http.Response.StatusCode = answer.IsAllowed || answer.Status == 401 ? answer.Status : 403;
        var headers = http.Response.Headers;
        if (claims is not null)
        {
            headers["Tokengate-Subject"] = Answer.Quotable(claims.Subject ?? "");
            headers["Tokengate-Token-Id"] = Answer.Quotable(claims.Id ?? "");
        }

        if (answer.IsAllowed)
        {
            headers["Tokengate-Overwrite"] = answer.MustBeNew ? "no" : "yes";
            return;
        }

        headers["Tokengate-Status"] = $"{answer.Status}";
        headers["Tokengate-Reason"] = Answer.Quotable(answer.Reason);
        headers.WWWAuthenticate = answer.Challenge;
    }

    private static string? One(IHeaderDictionary headers, string name) => headers[name] is [var only] ? only : null;

    // A path may begin or end with a blank, which a header would lose.
    private static string? Unquoted(string? value) => value is ['"', .. var inner, '"'] ? inner : null;

    private async ValueTask<(Answer, TokenClaims?)> DecideAsync(IHeaderDictionary headers, CancellationToken cancellation)
    {
        if (One(headers, "Tokengate-Method") is not { } method || Unquoted(One(headers, "Tokengate-Path")) is not { } uri)
        {
            return (new(500, "NGINX did not say which request it has; include the nginx-webdav.conf of this tokengate"), null);
        }

        if (Unquoted(One(headers, "Tokengate-Root"))?.TrimEnd('/') != files.Root)
        {
            return (new(500, "NGINX and tokengate have different roots; give both the same directory"), null);
        }

        if (ServedPath.FromDecoded(uri) is not { } path)
        {
            return (Answer.InvalidRequest("the path has a control character or a dot segment"), null);
        }

        var credentials = headers.Authorization.ToString().Split(' ', 2, StringSplitOptions.TrimEntries);
        if (!credentials[0].Equals("Bearer", StringComparison.OrdinalIgnoreCase))
        {
            return (Answer.NoToken, null);
        }

        if (credentials is not [_, var token] || !BearerToken.IsWellFormed(token))
        {
            return (Answer.InvalidRequest("the Authorization header must be Bearer and one token"), null);
        }

        // A link-local address comes with its zone. A client on a Unix socket has no address, and bound tokens then fail.
        _ = NodeAddress.TryParse(One(headers, "Tokengate-Address")?.Split('%')[0] ?? "", out var address);
        var verdict = await validator.ValidateAsync(token, address, cancellation);
        var request = new DavRequest(method, path, One(headers, "Destination"), One(headers, "Depth"));
        return verdict.IsValid
            ? (new DavRules(verdict, files.Find).Decide(request), verdict.Claims)
            : (Answer.Rejected(verdict.Rejection), null);
    }
}
