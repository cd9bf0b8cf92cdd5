using System.Globalization;
using System.Text;

namespace TokenManager.HTCondor.JobAds;

/// <summary>
/// An ad in the long form of condor_q, hooks and .job.ad: NAME = EXPRESSION, one to a line. Nothing is evaluated, so an
/// attribute that is not a literal of the type asked for counts as absent, and an odd line affects no other.
/// </summary>
internal sealed class ClassAd
{
    private readonly Dictionary<string, string> expressions = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The attribute's expression as it is written.</summary>
    public string? this[string name]
    {
        get => expressions.GetValueOrDefault(name);
        set => expressions[name] = value ?? "undefined";
    }

    /// <summary>Ads are separated by an empty line. A carriage return is not a line end: a string may hold one.</summary>
    /// <param name="longestLine">The rest of a longer line is dropped, so that its value counts as no literal.</param>
    public static IEnumerable<ClassAd> ReadAll(TextReader text, int longestLine = int.MaxValue)
    {
        var (ad, pending) = (new ClassAd(), new StringBuilder());
        for (var next = 0; next >= 0;)
        {
            for (pending.Clear(); (next = text.Read()) is not (-1 or '\n');)
            {
                pending.Append((char)next, pending.Length < longestLine ? 1 : 0);
            }

            if (pending.ToString().Split(" = ", 2) is [var name, var expression])
            {
                ad[name] = expression;
            }

            if ((pending.Length == 0 || next < 0) && ad.expressions.Count > 0)
            {
                yield return ad;
                ad = new ClassAd();
            }
        }
    }

    public static ClassAd Read(string text) => ReadAll(new StringReader(text)).FirstOrDefault() ?? new ClassAd();

    /// <summary>The literal for a string. In this form only a quote is escaped, and a line break cannot be written.</summary>
    public static string Quote(string text) => $"\"{text.Replace("\"", "\\\"", StringComparison.Ordinal).Replace('\n', ' ')}\"";

    /// <returns>Null if the expression is anything but one string.</returns>
    public static string? Literal(string? expression) =>
        expression is ['"', .. var inner, '"'] && inner.AsSpan().Count('"') == inner.AsSpan().Count("\\\"")
            ? inner.Replace("\\\"", "\"", StringComparison.Ordinal)
            : null;

    public string? Text(string name) => Literal(this[name]);

    public long? Number(string name) =>
        long.TryParse(this[name], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var number) ? number : null;

    public bool? Flag(string name) => bool.TryParse(this[name], out var flag) ? flag : null;

    public override string ToString() => string.Concat(expressions.Select(pair => $"{pair.Key} = {pair.Value}\n"));
}
