using System.Text.RegularExpressions;
using TokenManager.SciTokens;

namespace TokenManager.Core.Values;

/// <summary>The service that a token is for. Compared exactly, as verifiers do.</summary>
public sealed partial record Audience
{
    private const int MaxLength = 512;

    private readonly string text;

    private Audience(string text) => this.text = text;

    /// <summary>True for the audiences that every server accepts, in the SciTokens and the WLCG profile.</summary>
    public bool IsWildcard => text is WildcardAudience.SciTokens or WildcardAudience.Wlcg;

    public static Result<Audience> Parse(string text) =>
        text is { Length: > 0 and <= MaxLength } && text.All(c => c is > ' ' and <= '~' and not ('"' or '\\'))
            ? new Audience(text)
            : new Refusal(
                Reason.BadInput,
                $"'{Printable.Line(text, 80)}' is not a valid audience",
                $"give one audience of at most {MaxLength} ASCII characters with no space, such as https://storage.example");

    /// <summary>
    /// Reads audiences that are separated by white space, and keeps their order. An audience may hold a comma, so one separates
    /// only beside white space or before a URL.
    /// </summary>
    public static Result<Audience[]> ParseList(string text)
    {
        var parsed = Separator().Split(text).Where(word => word.Length > 0).Select(Parse).ToList();
        return parsed.Find(result => result.Refusal is not null).Refusal is { } refusal
            ? refusal
            : parsed.Select(result => result.Value).Distinct().ToArray();
    }

    public override string ToString() => text;

    [GeneratedRegex(@",?\s+,?|,(?=https?://)")]
    private static partial Regex Separator();
}
