using Microsoft.Extensions.Time.Testing;

namespace TokenManager.Core.Tests;

/// <summary>Time that passes only when a test says so, with a time of day that can also be set.</summary>
public sealed class SimulatedTime : TimeProvider
{
    /// <summary>The true time, which the issuer has.</summary>
    public FakeTimeProvider True { get; } = new(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));

    /// <summary>How far the host's clock is wrong.</summary>
    public TimeSpan Error { get; set; }

    public override long TimestampFrequency => True.TimestampFrequency;

    public override DateTimeOffset GetUtcNow() => True.GetUtcNow() + Error;

    public override long GetTimestamp() => True.GetTimestamp();

    // The short pauses inside a piece of work end by themselves, so that a test can wait for that work without moving time.
    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period) =>
        dueTime > TimeSpan.Zero && dueTime <= TimeSpan.FromSeconds(1)
            ? System.CreateTimer(callback, state, TimeSpan.FromMilliseconds(1), period)
            : True.CreateTimer(callback, state, dueTime, period);
}
