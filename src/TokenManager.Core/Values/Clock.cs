namespace TokenManager.Core.Values;

/// <summary>
/// Two times. <see cref="Now"/> is for what is stored and shown. <see cref="Uptime"/> is for all that is waited for,
/// because nobody can set it.
/// </summary>
internal sealed class Clock(TimeProvider time)
{
    private static readonly TimeSpan Tolerance = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Probation = TimeSpan.FromHours(1);

    private readonly long start = time.GetTimestamp();
    private DateTimeOffset zero = time.GetUtcNow();
    private TimeSpan steadySince;

    public TimeProvider Time => time;

    public DateTimeOffset Now => time.GetUtcNow();

    public TimeSpan Uptime => time.GetElapsedTime(start);

    public DateTimeOffset At(TimeSpan uptime) => Now + (uptime - Uptime);

    /// <summary>
    /// Whether a span has passed since a stored time, for decisions that end a job or a login. Just after the daemon has
    /// started or the clock was set, the answer is no, so that launchers and schedulers have time to call again.
    /// </summary>
    public bool HasPassed(DateTimeOffset since, TimeSpan span) =>
        Now - since >= span && Uptime - steadySince >= Spans.Min(span, Probation);

    /// <summary>How far the clock was set since the last call; null if it was not. For one caller only.</summary>
    public TimeSpan? NoticeJump()
    {
        var before = zero;
        zero = Now - Uptime;
        if ((zero - before).Duration() < Tolerance)
        {
            return null;
        }

        steadySince = Uptime;
        return zero - before;
    }
}

public static class Spans
{
    public static TimeSpan Min(TimeSpan a, TimeSpan b) => a < b ? a : b;

    public static TimeSpan Max(TimeSpan a, TimeSpan b) => a > b ? a : b;

    /// <summary>A random part of the span, between two fractions of it.</summary>
    public static TimeSpan Jitter(TimeSpan span, double from, double to) =>
        span * (from + (Random.Shared.NextDouble() * (to - from)));
}
