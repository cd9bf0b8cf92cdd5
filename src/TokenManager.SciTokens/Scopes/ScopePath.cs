using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace TokenManager.SciTokens;

/// <summary>An absolute, percent-encoded path, normalised by RFC 3986 section 6 and compared by whole component.</summary>
public sealed record ScopePath
{
    private readonly string text;

    private ScopePath(string text) => this.text = text;

    /// <summary>The path that covers all others.</summary>
    public static ScopePath Root { get; } = new("/");

    /// <summary>The number of components.</summary>
    public int Depth => text.TrimEnd('/').Count(c => c == '/');

    /// <exception cref="FormatException">The text is not an absolute path.</exception>
    public static ScopePath Parse(string text) =>
        TryParse(text, out var path, out var problem) ? path : throw new FormatException(problem);

    /// <summary>Removes repeated slashes and dot segments. A trailing slash stays: it means "directory only".</summary>
    public static bool TryParse(string text, [NotNullWhen(true)] out ScopePath? path, [NotNullWhen(false)] out string? problem)
    {
        path = null;
        if (!text.StartsWith('/'))
        {
            problem = "its path must start with /";
            return false;
        }

        var components = new List<string>();
        string? last = null;
        foreach (var raw in text.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            switch (last = Normalise(raw))
            {
                case null:
                    problem = "its path has a bad % escape or broken Unicode, or hides a / or a NUL";
                    return false;
                case ".." when components.Count == 0:
                    problem = "its path climbs above /";
                    return false;
                case "..":
                    components.RemoveAt(components.Count - 1);
                    break;
                case not "." and var component:
                    components.Add(component);
                    break;
            }
        }

        var directoryOnly = (text.EndsWith('/') || last is "." or "..") && components.Count > 0;
        path = new ScopePath($"/{string.Join('/', components)}{(directoryOnly ? "/" : "")}");
        problem = null;
        return true;
    }

    /// <summary>True for this path and all below it: <c>/a/b</c> covers <c>/a/b/c</c>, never <c>/a/bc</c>.</summary>
    public bool Covers(ScopePath other) =>
        other.text.StartsWith(text, StringComparison.Ordinal)
        && (text[^1] == '/' || other.text.Length == text.Length || other.text[text.Length] == '/');

    public override string ToString() => text;

    /// <summary>The whole path, where this one is relative to that directory.</summary>
    internal ScopePath Within(ScopePath directory) =>
        directory == Root ? this : new(directory.text.TrimEnd('/') + (this == Root ? "" : text));

    // Escapes are undone before dot segments are judged, or %2e%2e would pass for a name.
    private static string? Normalise(string component)
    {
        var bytes = Encoding.UTF8.GetBytes(component);
        if (Encoding.UTF8.GetString(bytes) != component)
        {
            // Encoding replaces a lone surrogate with U+FFFD, which would make different names equal.
            return null;
        }

        var normal = new StringBuilder(bytes.Length);
        for (var i = 0; i < bytes.Length; i++)
        {
            var value = bytes[i];
            if (value == '%')
            {
                if (i + 2 >= bytes.Length
                    || !byte.TryParse(bytes.AsSpan(i + 1, 2), NumberStyles.AllowHexSpecifier, null, out value)
                    || !char.IsAsciiHexDigit((char)bytes[i + 2]))
                {
                    return null;
                }

                i += 2;
            }

            if (value is 0 or (byte)'/')
            {
                return null;
            }

            // The comma is legal in a URL's path, but separates scopes wherever people type them.
            if (char.IsAsciiLetterOrDigit((char)value) || "-._~!$&'()*+;=:@".Contains((char)value))
            {
                normal.Append((char)value);
            }
            else
            {
                normal.Append(CultureInfo.InvariantCulture, $"%{value:X2}");
            }
        }

        return normal.ToString();
    }
}
