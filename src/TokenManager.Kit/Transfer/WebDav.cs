using System.Net;
using System.Text;
using TokenManager.SciTokens;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// Lists and makes directories. Replies are read tag by tag, since an XML parser would enlarge the node program.
/// </summary>
internal static class WebDav
{
    private const int MaxListing = 64 << 20;

    /// <summary>False also for a server that has no WebDAV.</summary>
    public static async Task<bool> IsDirectoryAsync(Attempt attempt)
    {
        using var response = await PropFindAsync(attempt, "0");
        return response.StatusCode == HttpStatusCode.MultiStatus
            && EntriesIn(await ReadAsync(response, attempt)).Any(entry => entry.IsDirectory);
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
        foreach (var (href, isDirectory) in EntriesIn(await ReadAsync(response, attempt)))
        {
            // Only what lies directly in the directory is taken, so no name from the server can lead elsewhere.
            var within = ScopePath.TryParse(href.StartsWith('/') ? href : $"{listed.AbsolutePath}/{href}", out var path, out _)
                ? path.RelativeTo(ScopePath.Parse(listed.AbsolutePath))
                : null;
            if (within?.Components() is not { Length: <= 1 } names)
            {
                throw new TransferFault(
                    listed.Authority, $"lists {Printable.Excerpt(href)}, which is not in that directory", false);
            }

            entries.AddRange(names.Select(name => (Uri.UnescapeDataString(name), isDirectory)));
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

    private static List<(string Href, bool IsDirectory)> EntriesIn(string xml)
    {
        var entries = new List<(string Href, bool IsDirectory)>();
        foreach (var range in xml.AsSpan().Split('<'))
        {
            // Each piece is a tag and the text after it. An end tag begins with a slash, and so has no name here.
            var piece = xml[range].Split('>', 2);
            var name = piece[0].Split('/', ' ', '\t', '\r', '\n')[0].Split(':')[^1];
            if (name == "response")
            {
                entries.Add(("", false));
            }
            else if (name == "href" && piece is [_, var text] && entries is [.., { Href: "" } entry])
            {
                entries[^1] = entry with { Href = WithoutOrigin(WebUtility.HtmlDecode(text.Trim())) };
            }
            else if (name == "collection" && entries.Count > 0)
            {
                entries[^1] = entries[^1] with { IsDirectory = true };
            }
        }

        return entries;
    }

    private static string WithoutOrigin(string href) =>
        href.Split('/', 4) is ["http:" or "https:", "", _, .. var path] ? $"/{path.FirstOrDefault()}" : href;

    private static Task<HttpResponseMessage> PropFindAsync(Attempt attempt, string depth) =>
        attempt.SendAsync(new HttpMethod("PROPFIND"), request => request.Headers.Add("Depth", depth));

    private static async Task<string> ReadAsync(HttpResponseMessage response, Attempt attempt)
    {
        await response.Content.LoadIntoBufferAsync(MaxListing, attempt.Cancellation);
        return Encoding.UTF8.GetString(await response.Content.ReadAsByteArrayAsync(attempt.Cancellation));
    }
}
