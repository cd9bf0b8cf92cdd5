using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using TokenManager.SciTokens;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// Lists and makes directories. Replies are read with patterns, since an XML parser would enlarge the node program.
/// </summary>
internal static partial class WebDav
{
    private const int MaxListing = 64 << 20;

    /// <summary>False also for a server that has no WebDAV.</summary>
    public static async Task<bool> IsDirectoryAsync(Attempt attempt)
    {
        using var response = await PropFindAsync(attempt, "0");
        return response.StatusCode == HttpStatusCode.MultiStatus && Collection().IsMatch(await ReadAsync(response, attempt));
    }

    public static async Task<List<(string Name, bool IsDirectory)>> ListAsync(Attempt attempt)
    {
        using var response = await PropFindAsync(attempt, "1");
        if (response.StatusCode != HttpStatusCode.MultiStatus)
        {
            throw response.IsSuccessStatusCode
                ? new TransferFault(attempt.Url.Authority, "cannot list directories", isTransient: false)
                : TransferFault.Of(response);
        }

        var listed = response.RequestMessage!.RequestUri!;
        var entries = new List<(string, bool)>();
        foreach (var entry in Entry().Matches(await ReadAsync(response, attempt)).Select(match => match.Value))
        {
            // Only what lies directly in the directory is taken, so no name from the server can lead elsewhere.
            var href = Origin().Replace(WebUtility.HtmlDecode(Href().Match(entry).Groups[1].Value.Trim()), "");
            var within = ScopePath.TryParse(href.StartsWith('/') ? href : $"{listed.AbsolutePath}/{href}", out var path, out _)
                ? path.RelativeTo(ScopePath.Parse(listed.AbsolutePath))
                : null;
            if (within?.Components() is not { Length: <= 1 } names)
            {
                throw new TransferFault(
                    listed.Authority, $"lists {Printable.Excerpt(href)}, which is not in that directory", false);
            }

            entries.AddRange(names.Select(name => (Uri.UnescapeDataString(name), Collection().IsMatch(entry))));
        }

        return [.. entries.Distinct()];
    }

    /// <summary>Makes a directory, and its parents where the server says that they are missing.</summary>
    /// <returns>False if the server refused.</returns>
    public static async Task<bool> MakeDirectoryAsync(Attempt attempt, Uri directory)
    {
        async Task<HttpStatusCode> TryAsync()
        {
            using var response = await attempt.SendAsync(new HttpMethod("MKCOL"), at: directory);
            return response.StatusCode;
        }

        var status = await TryAsync();
        if (status is HttpStatusCode.Conflict or HttpStatusCode.NotFound && directory.AbsolutePath != "/"
            && await MakeDirectoryAsync(attempt, new Uri(directory, "..")))
        {
            status = await TryAsync();
        }

        // 405 means that it exists.
        return status is < HttpStatusCode.MultipleChoices or HttpStatusCode.MethodNotAllowed;
    }

    private static Task<HttpResponseMessage> PropFindAsync(Attempt attempt, string depth) =>
        attempt.SendAsync(new HttpMethod("PROPFIND"), request => request.Headers.Add("Depth", depth));

    private static async Task<string> ReadAsync(HttpResponseMessage response, Attempt attempt)
    {
        await response.Content.LoadIntoBufferAsync(MaxListing, attempt.Cancellation);
        return Encoding.UTF8.GetString(await response.Content.ReadAsByteArrayAsync(attempt.Cancellation));
    }

    [GeneratedRegex(@"<(?:\w+:)?response[\s>](?>[^<]+|<(?!/?(?:\w+:)?response[\s>]))*")]
    private static partial Regex Entry();

    [GeneratedRegex(@"<(?:\w+:)?href(?:\s[^<>]*)?>([^<]*)")]
    private static partial Regex Href();

    [GeneratedRegex(@"<(?:\w+:)?collection[\s/>]")]
    private static partial Regex Collection();

    [GeneratedRegex("^https?://[^/]*")]
    private static partial Regex Origin();
}
