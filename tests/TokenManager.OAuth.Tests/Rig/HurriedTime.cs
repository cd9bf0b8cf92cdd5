namespace TokenManager.OAuth.Tests;

/// <summary>A clock on which each wait of up to 3 minutes is noted and passes at once, and longer ones never end.</summary>
internal sealed class HurriedTime(DateTimeOffset start) : TimeProvider
{
    private long ticks;

    public List<double> WaitedSeconds { get; } = [];

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long GetTimestamp() => Volatile.Read(ref ticks);

    public override DateTimeOffset GetUtcNow() => start.AddTicks(GetTimestamp());

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var isShort = dueTime <= TimeSpan.FromMinutes(3);
        if (isShort)
        {
            WaitedSeconds.Add(dueTime.TotalSeconds);
            Interlocked.Add(ref ticks, dueTime.Ticks);
        }

        return System.CreateTimer(callback, state, isShort ? TimeSpan.Zero : Timeout.InfiniteTimeSpan, period);
    }
}
