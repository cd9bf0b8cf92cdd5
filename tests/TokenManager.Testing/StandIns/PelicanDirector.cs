using System.Collections.Concurrent;
using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace TokenManager.Testing;

/// <summary>A namespace as a director advertises it.</summary>
/// <param name="Issuers">One X-Pelican-Authorization line each. The first is also the one to get tokens from.</param>
public sealed record PelicanNamespace(string Prefix, params string[] Issuers)
{
    public string? BasePath { get; init; }

    public bool ReadsNeedToken { get; init; } = true;

    public bool SendsTokenGeneration { get; init; } = true;

    /// <summary>Where each server's copy of the federation begins, in order of priority.</summary>
    public string[] Servers { get; init; } = ["https://cache.example:8443"];
}

/// <summary>A federation's discovery document and its director's redirects, after Pelican's source at version 7.26.</summary>
public sealed class PelicanDirector : IAsyncDisposable
{
    private readonly WebApplication app;

    private PelicanDirector() => app = TestServer.Create(new IPEndPoint(IPAddress.Loopback, 0), null, HandleAsync);

    public string Address => app.Urls.Single();

    public List<PelicanNamespace> Namespaces { get; } = [];

    /// <summary>Objects for which a read gets 404, with no token headers.</summary>
    public HashSet<string> Missing { get; } = [];

    /// <summary>Statuses to answer the next queries with, as a director that is starting does with 429.</summary>
    public ConcurrentQueue<int> NextStatuses { get; } = [];

    /// <summary>True to answer as a proxy does whose director is down.</summary>
    public bool IsDown { get; set; }

    public ConcurrentQueue<(string Method, string Path, string? Authorization)> Queries { get; } = [];

    public static async Task<PelicanDirector> StartAsync()
    {
        var director = new PelicanDirector();
        await director.app.StartAsync();
        return director;
    }

    public ValueTask DisposeAsync() => app.DisposeAsync();

    private async Task HandleAsync(HttpContext http)
    {
        var (path, headers) = (http.Request.Path.Value!, http.Response.Headers);
        if (IsDown)
        {
            http.Response.StatusCode = 404;
            return;
        }

        headers.Server = "pelican/7.26.0";
        if (path == "/.well-known/pelican-configuration")
        {
            await http.Response.WriteAsync($$"""{"director_endpoint": "{{Address}}", "jwks_uri": "{{Address}}/jwks"}""");
            return;
        }

        Queries.Enqueue((http.Request.Method, path, http.Request.Headers.Authorization));
        var found = Namespaces.Where(n => $"{path}/".StartsWith($"{n.Prefix}/", StringComparison.Ordinal))
            .MaxBy(n => n.Prefix.Length);
        if (NextStatuses.TryDequeue(out var status) || found is null || (http.Request.Method != "PUT" && Missing.Contains(path)))
        {
            http.Response.StatusCode = status == 0 ? 404 : status;
            return;
        }

        http.Response.StatusCode = 307;
        headers.Location = found.Servers[0] + path;
        headers.Link = string.Join(
            ", ", found.Servers.Select((server, i) => $"<{server}{path}>; rel=\"duplicate\"; pri={i + 1}"));
        headers["X-Pelican-Namespace"] = $"namespace={found.Prefix}, require-token={(found.ReadsNeedToken ? "true" : "false")}";
        headers["X-Pelican-Authorization"] = found.Issuers.Select(issuer => $"issuer={issuer}").ToArray();
        if (found.SendsTokenGeneration)
        {
            headers["X-Pelican-Token-Generation"] = $"issuer={found.Issuers[0]}, max-scope-depth=3, strategy=OAuth2"
                + (found.BasePath is null ? "" : $", base-path={found.BasePath}");
        }
    }
}
