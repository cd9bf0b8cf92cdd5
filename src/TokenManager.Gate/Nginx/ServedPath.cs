using System.Globalization;
using System.Text;

namespace TokenManager.Gate.Nginx;

/// <summary>
/// A path below NGINX's root, as the bytes that NGINX gives to the kernel. Nothing is resolved here: a path that is not
/// already the plain name of one place is refused, so that NGINX and the gate cannot mean different files by it.
/// </summary>
internal sealed class ServedPath
{
    private ServedPath(string[] components, bool isDirectory, ScopePath scopePath) =>
        (Components, IsDirectory, ScopePath) = (components, isDirectory, scopePath);

    /// <summary>Names need not be UTF-8, so each character stands for one byte.</summary>
    public IReadOnlyList<string> Components { get; }

    /// <summary>True if it ends in a slash.</summary>
    public bool IsDirectory { get; }

    public ScopePath ScopePath { get; }

    /// <summary>The path as a URL spells it, fit for XML, HTML and headers.</summary>
    public string Href => Escape(string.Concat(Components.Select(name => $"/{name}")) + (IsDirectory ? "/" : ""));

    /// <summary>Reads NGINX's <c>$uri</c>, whose escapes NGINX has undone. Each character is one byte.</summary>
    public static ServedPath? FromDecoded(string bytes)
    {
        var components = bytes.Split('/', StringSplitOptions.RemoveEmptyEntries);
        if (components.Any(name => name is "." or "..") || bytes.Any(c => c is < ' ' or '\x7f' or > '\xff'))
        {
            return null;
        }

        return ScopePath.TryParse(Escape(bytes), out var path, out _) ? new(components, bytes[^1] == '/', path) : null;
    }

    /// <summary>A name or path as a URL spells it, with everything escaped but slashes and unreserved characters.</summary>
    public static string Escape(string bytes)
    {
        var escaped = new StringBuilder(bytes.Length);
        foreach (var c in bytes)
        {
            _ = char.IsAsciiLetterOrDigit(c) || c is '/' or '-' or '.' or '_' or '~'
                ? escaped.Append(c)
                : escaped.Append(CultureInfo.InvariantCulture, $"%{(int)c:X2}");
        }

        return escaped.ToString();
    }

    /// <summary>Reads a Destination header, which NGINX decodes by rules of its own. NGINX checks the host.</summary>
    public static ServedPath? FromDestination(string header)
    {
        var authority = header.StartsWith("https://", StringComparison.Ordinal) ? "https://".Length
            : header.StartsWith("http://", StringComparison.Ordinal) ? "http://".Length
            : 0;
        var start = authority == 0 ? 0 : header.IndexOf('/', authority);

        // NGINX cuts at a ?, keeps a #, and joins repeated headers with ", " for us while it acts on the first.
        if (start < 0 || header.AsSpan().ContainsAny("?# "))
        {
            return null;
        }

        var bytes = new StringBuilder(header.Length);
        for (var i = start; i < header.Length; i++)
        {
            if (header[i] != '%')
            {
                bytes.Append(header[i]);
            }
            else if (Uri.IsHexEncoding(header, i) && (char)Convert.ToByte(header.Substring(i + 1, 2), 16) is not '/' and var c)
            {
                bytes.Append(c);
                i += 2;
            }
            else
            {
                return null;
            }
        }

        return FromDecoded(bytes.ToString());
    }

    /// <summary>The same path with a slash at its end.</summary>
    public ServedPath AsDirectory() => IsDirectory ? this : new([.. Components], true, ScopePath.Parse($"{ScopePath}/"));

    /// <summary>True if the two are the same, or one lies in the other.</summary>
    public bool Overlaps(ServedPath other) => Components.Zip(other.Components).All(pair => pair.First == pair.Second);

    public override string ToString() => Printable.Excerpt(ScopePath.ToString());
}
