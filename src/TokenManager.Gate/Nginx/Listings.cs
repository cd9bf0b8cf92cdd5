using System.Net;
using System.Text;
using Microsoft.AspNetCore.Http;

namespace TokenManager.Gate.Nginx;

/// <summary>
/// Writes the answers to PROPFIND, and the page for a directory. NGINX's own leave out every name that starts with a dot, so a
/// client would move the other files, take the directory for empty, and delete it.
/// </summary>
internal static class Listings
{
    private const long LastSecondOfYear9999 = 253402300799;

    /// <summary>RFC 4918's multistatus, with the same properties whichever were asked for.</summary>
    public static Task WritePropertiesAsync(
        HttpResponse response, ServedPath path, Entry entry, IEnumerable<(string Name, Entry Entry)> children)
    {
        response.StatusCode = StatusCodes.Status207MultiStatus;
        response.ContentType = "application/xml; charset=utf-8";
        var href = path.Href;
        return WriteAsync(
            response,
            """<?xml version="1.0" encoding="utf-8"?><D:multistatus xmlns:D="DAV:">""",
            children.Select(child => Properties(HrefOf(href, child.Name, child.Entry), child.Name, child.Entry))
                .Prepend(Properties(href, path.Components is [.., var name] ? name : "", entry)),
            "</D:multistatus>");
    }

    public static Task WritePageAsync(HttpResponse response, ServedPath path, IEnumerable<(string Name, Entry Entry)> children)
    {
        response.ContentType = "text/html; charset=utf-8";
        response.Headers.ContentSecurityPolicy = "default-src 'none'";
        var href = path.Href;
        return WriteAsync(
            response,
            $"<!DOCTYPE html><title>Index of {href}</title><h1>Index of {href}</h1><table>",
            children.Select(child => Row(HrefOf(href, child.Name, child.Entry), child.Name, child.Entry)),
            "</table>");
    }

    private static string Properties(string href, string name, Entry entry) =>
        $"<D:response><D:href>{href}</D:href><D:propstat><D:prop><D:displayname>{Shown(name)}</D:displayname>"
        + $"<D:getlastmodified>{Modified(entry):R}</D:getlastmodified>"
        + (entry.Kind == EntryKind.Directory
            ? "<D:resourcetype><D:collection/></D:resourcetype>"
            : $"<D:resourcetype/><D:getcontentlength>{entry.Status.Size}</D:getcontentlength><D:getetag>{entry.ETag}</D:getetag>")
        + "</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response>";

    private static string Row(string href, string name, Entry entry) => entry.Kind == EntryKind.Directory
        ? $"""<tr><td><a href="{href}">{Shown(name)}/</a><td>{Modified(entry):u}<td>"""
        : $"""<tr><td><a href="{href}">{Shown(name)}</a><td>{Modified(entry):u}<td>{entry.Status.Size}""";

    private static string HrefOf(string directory, string name, Entry entry) =>
        directory + ServedPath.Escape(name) + (entry.Kind == EntryKind.Directory ? "/" : "");

    // The href has the exact bytes. Here, what is not UTF-8 or is forbidden in XML is replaced.
    private static string Shown(string name) => WebUtility.HtmlEncode(
        Printable.Line(Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(name))).Replace('\ufffe', '?').Replace('\uffff', '?'));

    private static DateTimeOffset Modified(Entry entry) =>
        DateTimeOffset.FromUnixTimeSeconds(Math.Clamp(entry.Status.Modified, 0, LastSecondOfYear9999));

    private static async Task WriteAsync(HttpResponse response, string start, IEnumerable<string> lines, string end)
    {
        await using var writer = new StreamWriter(response.Body, bufferSize: 16 * 1024, leaveOpen: true);
        foreach (var line in lines.Prepend(start).Append(end))
        {
            await writer.WriteLineAsync(line.AsMemory(), response.HttpContext.RequestAborted);
        }
    }
}
