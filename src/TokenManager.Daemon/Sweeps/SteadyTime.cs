namespace TokenManager.Daemon;

/// <summary>
/// A time of day that nobody can set. Quartz goes by it, or a clock set back an hour would stop renewal for an hour.
/// </summary>
internal sealed class SteadyTime(TimeProvider time) : TimeProvider
{
    private readonly DateTimeOffset start = time.GetUtcNow();
    private readonly long started = time.GetTimestamp();

    public override DateTimeOffset GetUtcNow() => start + time.GetElapsedTime(started);
}
