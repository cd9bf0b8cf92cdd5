namespace TokenManager.Daemon.Sweeps;

/// <summary>
/// A monotonic time of day, for Quartz. With the system's, a clock set back an hour would stop renewal for an hour.
/// </summary>
internal sealed class MonotonicTimeProvider(TimeProvider time) : TimeProvider
{
    private readonly DateTimeOffset start = time.GetUtcNow();
    private readonly long started = time.GetTimestamp();

    public override DateTimeOffset GetUtcNow() => start + time.GetElapsedTime(started);
}
