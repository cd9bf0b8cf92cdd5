using System.Globalization;

namespace TokenManager.Core.Values;

/// <summary>Makes other people's words fit for a message, a log or a terminal.</summary>
public static class Text
{
    /// <summary>One line of bounded length, with no control or direction-changing character.</summary>
    public static string Printable(string text, int limit = 200) =>
        string.Concat(text.EnumerateRunes().Take(limit).Select(r => System.Text.Rune.GetUnicodeCategory(r) switch
        {
            UnicodeCategory.Control when System.Text.Rune.IsWhiteSpace(r) => " ",
            UnicodeCategory.Control or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator => "?",
            _ => r.ToString(),
        })) + (text.EnumerateRunes().Skip(limit).Any() ? "..." : "");

    /// <summary>The items of a list as people write it: separated by white space or commas.</summary>
    public static string[] Words(string text) =>
        text.Replace(',', ' ').Split(default(char[]), StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Names a few items and counts the rest.</summary>
    public static string List<T>(IEnumerable<T> items)
    {
        var all = items.ToList();
        var shown = string.Join(' ', all.Take(5).Select(item => Printable($"{item}", 120)));
        return all.Count > 5 ? $"{shown} and {all.Count - 5} more" : shown;
    }

    /// <summary>A span as people say it: 45s, 20m, 3h or 12d.</summary>
    public static string Span(TimeSpan span) => span switch
    {
        { TotalSeconds: < 120 } => $"{Math.Max(0, span.TotalSeconds):0}s",
        { TotalMinutes: < 120 } => $"{span.TotalMinutes:0}m",
        { TotalHours: < 48 } => $"{span.TotalHours:0}h",
        _ => $"{span.TotalDays:0}d",
    };

    public static string Time(DateTimeOffset time) =>
        time.UtcDateTime.ToString("yyyy-MM-dd HH:mm:ss 'UTC'", CultureInfo.InvariantCulture);
}
