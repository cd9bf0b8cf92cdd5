using System.Globalization;
using System.Net.Http.Headers;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Urls;

/// <summary>What a Pelican director's redirect says of the namespace that holds an object.</summary>
/// <param name="Issuers">
/// Every issuer that is accepted, with where its paths begin. The one that the director prefers is first.
/// </param>
/// <param name="ScopeDepth">How many components a scope to read should keep.</param>
internal sealed record DirectorAnswer(
    ScopePath Namespace, bool ReadsNeedToken, IReadOnlyList<(string Issuer, ScopePath BasePath)> Issuers, int? ScopeDepth)
{
    /// <returns>Null if the headers name no namespace that holds the object.</returns>
    public static DirectorAnswer? Read(HttpResponseHeaders headers, ScopePath asked)
    {
        var (about, generation) = (Pairs(headers, "X-Pelican-Namespace"), Pairs(headers, "X-Pelican-Token-Generation"));
        if (Holding(about["namespace"], asked) is not { } prefix)
        {
            return null;
        }

        var preferred = generation["issuer"].Take(
            1).Select(issuer => (issuer, Holding(generation["base-path"], asked) ?? prefix));
        var accepted = Pairs(headers, "X-Pelican-Authorization")["issuer"].Select(issuer => (issuer, prefix));
        return new DirectorAnswer(
            prefix,
            !about["require-token"].Contains("false", StringComparer.OrdinalIgnoreCase),
            [.. preferred.Concat(accepted).Take(64)],
            int.TryParse(generation["max-scope-depth"].FirstOrDefault(), CultureInfo.InvariantCulture, out var depth) && depth > 0
                ? depth
                : null);
    }

    // A header may come in several lines, or joined by a proxy. Its values are key=value pairs between commas, never quoted.
    private static ILookup<string, string> Pairs(HttpResponseHeaders headers, string name) =>
        (headers.NonValidated.TryGetValues(name, out var lines) ? [.. lines] : Array.Empty<string>())
            .SelectMany(line => line.Split(','))
            .Select(pair => pair.Split('=', 2, StringSplitOptions.TrimEntries))
            .Where(pair => pair is [_, { Length: > 0 }])
            .ToLookup(pair => pair[0], pair => pair[1], StringComparer.OrdinalIgnoreCase);

    // Pelican cuts a base path off by its length. One that is no prefix by whole components is passed over here.
    private static ScopePath? Holding(IEnumerable<string> values, ScopePath asked) =>
        ScopePath.TryParse(values.FirstOrDefault() ?? "", out var path, out _) && asked.RelativeTo(path) is not null
            ? path.CutTo(path.Depth)
            : null;
}
