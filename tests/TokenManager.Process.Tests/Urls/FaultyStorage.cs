using System.Collections.Concurrent;
using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace TokenManager.ProcessTests.Urls;

/// <summary>A data server for the faults that real ones cannot be made to have. It checks no token, and records each.</summary>
public sealed class FaultyStorage : IAsyncDisposable
{
    private readonly WebApplication app;

    private FaultyStorage(X509Certificate2? certificate) =>
        app = TestServer.Create(new(IPAddress.Loopback, 0), certificate, HandleAsync);

    public string Address => app.Urls.Single();

    public ConcurrentDictionary<string, byte[]> Files { get; } = [];

    /// <summary>By directory, the hrefs that a listing gives.</summary>
    public Dictionary<string, string[]> Listings { get; } = [];

    public ConcurrentQueue<(string Method, string Path, string? Token, string? Range)> Requests { get; } = [];

    /// <summary>Runs when half of a file has been sent. True breaks the connection there.</summary>
    public Func<Task<bool>> Halfway { get; set; } = () => Task.FromResult(false);

    /// <summary>How many of the next downloads arrive with a byte changed.</summary>
    public int Corruptions { get; set; }

    public static async Task<FaultyStorage> StartAsync(X509Certificate2? certificate = null)
    {
        var storage = new FaultyStorage(certificate);
        await storage.app.StartAsync();
        return storage;
    }

    public ValueTask DisposeAsync() => app.DisposeAsync();

    private async Task HandleAsync(HttpContext http)
    {
        var (request, response, path) = (http.Request, http.Response, http.Request.Path.Value!);
        Requests.Enqueue(
            (request.Method, path, ((string?)request.Headers.Authorization)?["Bearer ".Length..], request.Headers.Range));
        if (request.Method == "PUT")
        {
            using var body = new MemoryStream();
            await request.Body.CopyToAsync(body);
            (Files[path], response.StatusCode) = (body.ToArray(), 201);
        }
        else if (request.Method == "PROPFIND" && Listings.TryGetValue(path, out var hrefs))
        {
            response.StatusCode = 207;
            var entries = hrefs.Select(href => $"<D:response><D:href>{href}</D:href></D:response>");
            await response.WriteAsync($"<D:multistatus xmlns:D=\"DAV:\">{string.Concat(entries)}</D:multistatus>");
        }
        else if (request.Method == "GET" && Files.TryGetValue(path, out var content))
        {
            await SendAsync(http, content);
        }
        else
        {
            response.StatusCode = 404;
        }
    }

    private async Task SendAsync(HttpContext http, byte[] content)
    {
        var (response, from) = (http.Response, (int)(http.Request.GetTypedHeaders().Range?.Ranges.Single().From ?? 0));
        response.Headers["Digest"] = $"sha-256={Convert.ToBase64String(SHA256.HashData(content))}";
        (response.StatusCode, response.ContentLength) = (from == 0 ? 200 : 206, content.Length - from);
        response.Headers.ContentRange = from == 0 ? null : $"bytes {from}-{content.Length - 1}/{content.Length}";
        var rest = content[from..];
        rest[^1] ^= (byte)(Corruptions-- > 0 ? 1 : 0);
        await response.Body.WriteAsync(rest.AsMemory(0, rest.Length / 2));
        await response.Body.FlushAsync();
        if (await Halfway())
        {
            http.Abort();
            return;
        }

        await response.Body.WriteAsync(rest.AsMemory(rest.Length / 2));
    }
}
