using System.Globalization;
using System.Text.Json;
using Google.Protobuf.WellKnownTypes;

namespace TokenManager.Cli.Output;

/// <summary>Values as people read and type them.</summary>
internal static class Format
{
    /// <summary>StageIn is stage-in.</summary>
    public static string Word<T>(this T value)
        where T : struct, System.Enum => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    public static string Number(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{Number(count)} {noun}s";

    /// <summary>The provider, and the credential's name unless it is the default, as the daemon writes them.</summary>
    public static string Login(string provider, string name) => name is "" or "default" ? provider : $"{provider} ({name})";

    /// <summary>The message and the remedy on one line.</summary>
    public static string Cause(Refusal cause) => $"{cause.Message.TrimEnd('.')}; {cause.Remedy}";

    /// <summary>Roughly: 45s, 20m, 3h or 12d.</summary>
    public static string Span(TimeSpan span) => span switch
    {
        { TotalSeconds: < 120 } => $"{Math.Max(0, span.TotalSeconds):0}s",
        { TotalMinutes: < 120 } => $"{span.TotalMinutes:0}m",
        { TotalHours: < 48 } => $"{span.TotalHours:0}h",
        _ => $"{span.TotalDays:0}d",
    };

    public static string Relative(DateTimeOffset time, DateTimeOffset now) =>
        time > now ? $"in {Span(time - now)}" : $"{Span(now - time)} ago";

    public static string Relative(Timestamp? time, DateTimeOffset now) =>
        time is null ? "-" : Relative(time.ToDateTimeOffset(), now);

    /// <summary>The time of planned work, or "due" if that time has passed.</summary>
    public static string Planned(Timestamp? time, DateTimeOffset now) =>
        time?.ToDateTimeOffset() <= now ? "due" : Relative(time, now);

    /// <summary>RFC 3339, in UTC, to the second.</summary>
    public static string Time(DateTimeOffset time) => time.UtcDateTime.ToString("s", CultureInfo.InvariantCulture) + "Z";

    public static string? Time(Timestamp? time) => time is null ? null : Time(time.ToDateTimeOffset());
}
