using System.Globalization;
using TokenManager.SciTokens;

namespace TokenManager.Files.Network;

/// <summary>
/// The URL of a file or a directory, normalised so that all spellings of one place are equal. WebDAV's schemes count as
/// HTTP's, XRootD's as one, and osdf:// as a federation's pelican://. The query is dropped.
/// </summary>
/// <param name="Scheme">One of https, http, root, pelican and osdf.</param>
/// <param name="Authority">In lower case, with no default port. Empty for osdf.</param>
public sealed record DataUrl(string Scheme, string Authority, ScopePath Path)
{
    public const int MaxLength = 4096;
    private const int MaxDepth = 64;

    public bool IsInFederation => Scheme is "pelican" or "osdf";

    /// <exception cref="BadInputException">The text is no such URL.</exception>
    public static DataUrl Parse(string text)
    {
        if (text.Length > MaxLength || text.Any(char.IsControl)
            || text.Split('?', '#')[0].Split("://", 2) is not [var written, var place] || SchemeOf(written) is not { } scheme)
        {
            throw Bad(text, $"it must be an https, davs, roots, osdf or pelican URL of at most {MaxLength} characters");
        }

        // In osdf://a/b, what looks like a host is the path's first component. XRootD does not decode a path.
        var authority = place.Split('/', 2)[0];
        var rest = place[authority.Length..];
        var path = scheme switch
        {
            "osdf" => $"/{authority}{rest}",
            "root" => $"/{rest.Replace("%", "%25", StringComparison.Ordinal)}",
            _ => $"/{rest}",
        };
        return (scheme == "osdf" ? "" : AuthorityOf(scheme, authority)) is not { } host
            ? throw Bad(text, "its host must be a name or an address, with no user, and with a port only from 1 to 65535")
            : !ScopePath.TryParse(path, out var parsed, out var problem) ? throw Bad(text, problem)
            : parsed.Depth > MaxDepth ? throw Bad(text, $"its path has more than {MaxDepth} components")
            : new DataUrl(scheme, host, parsed);
    }

    /// <returns>This URL's path within the directory at the prefix; null if it is not at or below that.</returns>
    public ScopePath? Below(DataUrl prefix) =>
        Scheme == prefix.Scheme && Authority == prefix.Authority ? Path.RelativeTo(prefix.Path) : null;

    public override string ToString() => $"{Scheme}://{Authority}{(Scheme == "root" ? "/" : "")}{Path}";

    // The URL is not quoted past its path, since a query may hold a token.
    private static BadInputException Bad(string text, string problem) => new(
        $"{Printable.Excerpt(text.Split('?')[0].Split('@')[^1])} is not a URL that can be used: {problem}",
        "write it like https://data.example/frames/a.gwf");

    private static string? SchemeOf(string written) => written.ToLowerInvariant() switch
    {
        "https" or "davs" => "https",
        "http" or "dav" => "http",
        "root" or "roots" or "xroot" or "xroots" => "root",
        "osdf" or "stash" => "osdf",
        "pelican" => "pelican",
        _ => null,
    };

    private static string? AuthorityOf(string scheme, string text)
    {
        var colon = text.EndsWith(']') ? -1 : text.LastIndexOf(':');
        var (name, digits) = colon < 0 ? (text, "") : (text[..colon], text[(colon + 1)..]);
        if (!IsHost(name) || digits.Length > 5 || !digits.All(char.IsAsciiDigit))
        {
            return null;
        }

        var (host, usual) = (name.ToLowerInvariant().TrimEnd('.'), scheme switch { "http" => 80, "root" => 1094, _ => 443 });
        var port = digits == "" ? usual : int.Parse(digits, CultureInfo.InvariantCulture);
        return host == "" || port is 0 or > ushort.MaxValue ? null : port == usual ? host : $"{host}:{port}";
    }

    private static bool IsHost(string text) => text is ['[', _, .., ']']
        ? text[1..^1].All(c => char.IsAsciiHexDigit(c) || c is ':' or '.')
        : text.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '_' or '-');
}
