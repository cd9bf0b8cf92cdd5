using System.Collections.Concurrent;
using System.Net;
using System.Text.Json;

namespace TokenManager.Kit.Transfer;

/// <summary>Asks a Pelican federation's director, with no token, which servers have an object or take it.</summary>
internal sealed class FederationServers(StorageRoutes routes, IReadOnlyList<Storage> known)
{
    private const int MostServers = 6;

    private readonly ConcurrentDictionary<string, Uri> directors = [];

    /// <returns>Each server's URL of the object, best first, and whether a token is wanted there.</returns>
    public async Task<(List<Uri> Servers, bool WantsToken)> FindAsync(
        DataUrl url, string query, HttpMethod method, AccessToken? token, CancellationToken cancellation)
    {
        var federation = new Uri(token?.Target?.Federation is { Length: > 0 } named ? named
            : known.FirstOrDefault(storage => storage.Urls.Any(root => url.Below(DataUrl.Parse(root)) is not null))?.Federation
            ?? $"https://{(url.Scheme == "osdf" ? "osg-htc.org" : url.Authority)}");
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        limit.CancelAfter(TimeSpan.FromMinutes(1));
        try
        {
            var director = directors.GetValueOrDefault(federation.Authority) ?? await DiscoverAsync(federation, limit.Token);
            var asked = new Uri($"{director.AbsoluteUri.TrimEnd('/')}{url.Path}{query}");
            using var response = await routes.SendAsync(asked, () => new HttpRequestMessage(method, asked), limit.Token);
            var isPublic = Header(response, "X-Pelican-Namespace").Contains("require-token=false", StringComparison.Ordinal);
            return (ServersIn(response, asked), method == HttpMethod.Put || !isPublic);
        }
        catch (Exception e) when (!cancellation.IsCancellationRequested && TransferFault.Of(e, federation) is { } fault)
        {
            throw fault;
        }
    }

    private static string Header(HttpResponseMessage response, string name) =>
        response.Headers.NonValidated.TryGetValues(name, out var lines) ? $"{lines}" : "";

    private static List<Uri> ServersIn(HttpResponseMessage response, Uri asked)
    {
        if (response.StatusCode != HttpStatusCode.TemporaryRedirect)
        {
            // A 404 with no word of Pelican is from a proxy. A federation with no director serves its objects itself.
            return (int)response.StatusCode switch
            {
                (>= 200 and < 300) or 401 or 403 => [asked],
                404 when !Header(response, "Server").StartsWith("pelican", StringComparison.Ordinal) =>
                    throw new TransferFault(asked.Authority, "has no director behind it just now", isTransient: true),
                _ => throw TransferFault.Of(response),
            };
        }

        var links = Header(response, "Link").Split('<').Skip(1).Select(link => link.Split('>', 2))
            .Where(link => link.Length == 2).OrderBy(link => PriorityIn(link[1])).Select(link => link[0])
            .DefaultIfEmpty(response.Headers.Location?.OriginalString ?? "")
            .Select(link =>
                Uri.TryCreate(link, UriKind.Absolute, out var server) && server.Scheme is "https" or "http" ? server : null);
        return links.OfType<Uri>().Take(MostServers).ToList() is [_, ..] servers
            ? servers
            : throw new TransferFault(asked.Authority, "names no server", isTransient: true);
    }

    private static int PriorityIn(string parameters) =>
        parameters.Split(';', ',', ' ').FirstOrDefault(each => each.StartsWith("pri=", StringComparison.Ordinal)) is { } given
        && int.TryParse(given[4..], out var priority)
            ? priority
            : int.MaxValue;

    private async Task<Uri> DiscoverAsync(Uri federation, CancellationToken cancellation)
    {
        var address = new Uri(federation, "/.well-known/pelican-configuration");
        using var response = await routes.SendAsync(address, () => new HttpRequestMessage(HttpMethod.Get, address), cancellation);
        var content = response.IsSuccessStatusCode ? response.Content : throw TransferFault.Of(response);
        await content.LoadIntoBufferAsync(1 << 20, cancellation);
        try
        {
            using var document = JsonDocument.Parse(await response.Content.ReadAsByteArrayAsync(cancellation));
            var named = document.RootElement.TryGetProperty("director_endpoint", out var value) ? value.GetString() : null;
            var director = string.IsNullOrEmpty(named) ? federation : new Uri(named);

            // The director chooses where tokens go, so it must be as trustworthy a connection as the federation's.
            return director.Scheme == Uri.UriSchemeHttps || (director.IsLoopback && federation.IsLoopback)
                ? directors[federation.Authority] = director
                : throw new TransferFault(federation.Authority, "names a director that is not on https", isTransient: false);
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or UriFormatException)
        {
            throw new TransferFault(
                federation.Authority, "has no Pelican discovery document that can be read", isTransient: false);
        }
    }
}
