using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace TokenManager.Files.Text;

/// <summary>Spans of time as people type them: 500ms, 30s, 15m, 1h30m, 1.5 hours, 7d.</summary>
public static class Durations
{
    /// <summary>About a century, so that adding a duration to a date cannot overflow.</summary>
    public static readonly TimeSpan Max = TimeSpan.FromDays(36_500);

    private const string Form = "write a number and a unit (ms, s, m, h, d or w), such as 30s, 15m or 1h30m";

    /// <param name="hint">How to write it instead. It never quotes the text.</param>
    public static bool TryParse(string text, out TimeSpan span, [NotNullWhen(false)] out string? hint)
    {
        span = default;
        var rest = text.AsSpan().Trim();
        var ticks = 0m;
        do
        {
            var digits = Take(ref rest, c => char.IsAsciiDigit(c) || c == '.');
            var unit = Take(ref rest, char.IsAsciiLetter);
            if (!decimal.TryParse(digits, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var number))
            {
                hint = Form;
                return false;
            }

            if (TicksIn(unit) is not { } each)
            {
                hint = unit == "" && rest.IsEmpty ? $"a number alone has no unit: {Form}" : Form;
                return false;
            }

            if (number > (Max.Ticks - ticks) / each)
            {
                hint = $"the longest duration is {Format(Max)}";
                return false;
            }

            ticks += number * each;
        }
        while (!rest.IsEmpty);

        (span, hint) = (TimeSpan.FromTicks((long)ticks), null);
        return true;
    }

    /// <summary>The form that <see cref="TryParse"/> reads, exact to the millisecond.</summary>
    public static string Format(TimeSpan span)
    {
        var text = new StringBuilder();
        (int Count, string Unit)[] parts =
            [(span.Days, "d"), (span.Hours, "h"), (span.Minutes, "m"), (span.Seconds, "s"), (span.Milliseconds, "ms")];
        foreach (var (count, unit) in parts.Where(part => part.Count > 0))
        {
            text.Append(count).Append(unit);
        }

        return text.Length == 0 ? "0s" : text.ToString();
    }

    private static string Take(ref ReadOnlySpan<char> rest, Func<char, bool> belongs)
    {
        var length = 0;
        while (length < rest.Length && belongs(rest[length]))
        {
            length++;
        }

        var taken = rest[..length].ToString();
        rest = rest[length..].TrimStart();
        return taken;
    }

    private static long? TicksIn(string unit) => unit.ToLowerInvariant() switch
    {
        "ms" => TimeSpan.TicksPerMillisecond,
        "s" or "sec" or "secs" or "second" or "seconds" => TimeSpan.TicksPerSecond,
        "m" or "min" or "mins" or "minute" or "minutes" => TimeSpan.TicksPerMinute,
        "h" or "hr" or "hrs" or "hour" or "hours" => TimeSpan.TicksPerHour,
        "d" or "day" or "days" => TimeSpan.TicksPerDay,
        "w" or "week" or "weeks" => 7 * TimeSpan.TicksPerDay,
        _ => null,
    };
}
