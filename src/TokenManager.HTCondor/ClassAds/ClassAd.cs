using System.Globalization;

namespace TokenManager.HTCondor;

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
    public static IEnumerable<ClassAd> ReadAll(string text)
    {
        var ad = new ClassAd();
        for (int start = 0, end; start <= text.Length; start = end + 1)
        {
            end = text.IndexOf('\n', start) is var found and >= 0 ? found : text.Length;
            if (text.IndexOf(" = ", start, end - start, StringComparison.Ordinal) is var equals and >= 0)
            {
                ad[text[start..equals]] = text[(equals + 3)..end];
            }

            if ((start == end || end == text.Length) && ad.expressions.Count > 0)
            {
                yield return ad;
                ad = new ClassAd();
            }
        }
    }

    public static ClassAd Read(string text) => ReadAll(text).FirstOrDefault() ?? new ClassAd();

    /// <summary>The literal for a string. In this form only a quote is escaped, and a line break cannot be written.</summary>
    public static string Quote(string text) => $"\"{text.Replace("\"", "\\\"", StringComparison.Ordinal).Replace('\n', ' ')}\"";

    public string? Text(string name) =>
        this[name] is ['"', .. var inner, '"'] && inner.AsSpan().Count('"') == inner.AsSpan().Count("\\\"")
            ? inner.Replace("\\\"", "\"", StringComparison.Ordinal)
            : null;

    public long? Number(string name) =>
        long.TryParse(this[name], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var number) ? number : null;

    public bool? Flag(string name) => bool.TryParse(this[name], out var flag) ? flag : null;

    public override string ToString() => string.Concat(expressions.Select(pair => $"{pair.Key} = {pair.Value}\n"));
}
