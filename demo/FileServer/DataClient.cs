using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.Demo;

/// <summary>What a job does with its token. It finds it as any WLCG tool would, and knows nothing of the daemon.</summary>
internal static class DataClient
{
    public static async Task<int> SendAsync(HttpMethod method, Uri url)
    {
        if (!BearerToken.TryDiscover(out var token, out var problem))
        {
            return Exit.With(Exit.Failed, $"error: {problem}");
        }

        using var http = Loopback.ClientFor(url);
        using var request = new HttpRequestMessage(method, url);
        request.Headers.Authorization = new("Bearer", token.Reveal());
        request.Content = method == HttpMethod.Put ? new StreamContent(Console.OpenStandardInput()) : null;
        using var reply = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        var outcome = $"{method} {url.AbsolutePath}: {(int)reply.StatusCode} {reply.ReasonPhrase}";
        if (!reply.IsSuccessStatusCode)
        {
            var refused = reply.StatusCode is HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden;
            return Exit.With(refused ? Exit.NotAllowed : Exit.Failed, $"{outcome}, {await reply.Content.ReadAsStringAsync()}");
        }

        await reply.Content.CopyToAsync(Console.OpenStandardOutput());
        return Exit.With(0, outcome);
    }

    public static int DescribeToken()
    {
        if (!BearerToken.TryDiscover(out var token, out var problem)
            || !TokenClaims.TryReadUnverified(token.Reveal(), out var claims, out problem))
        {
            return Exit.With(Exit.Failed, $"error: {problem}");
        }

        var label = Environment.GetEnvironmentVariable("TOKEN_MANAGER_PHASE") is { } phase ? $"[{phase}] " : "";
        Console.WriteLine($"{label}token for {claims.Scopes.Where(s => !s.GrantsNothing)}, until {claims.ExpiresAt:HH:mm:ss}Z");
        return 0;
    }
}
