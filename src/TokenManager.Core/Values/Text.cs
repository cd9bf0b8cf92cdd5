using System.Globalization;

namespace TokenManager.Core.Values;

/// <summary>Lists, spans and times as messages show them.</summary>
public static class Text
{
    /// <summary>Names a few items and counts the rest.</summary>
    public static string List<T>(IEnumerable<T> items)
    {
        var all = items.ToList();
        var shown = string.Join(' ', all.Take(5).Select(item => Printable.Line($"{item}", 120)));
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
