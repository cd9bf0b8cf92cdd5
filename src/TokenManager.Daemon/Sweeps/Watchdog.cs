using Microsoft.Extensions.Hosting.Systemd;

namespace TokenManager.Daemon;

/// <summary>
/// Tells systemd that the daemon is alive. Only the renewal sweep feeds it, so a daemon that renews nothing is restarted.
/// </summary>
internal sealed class Watchdog(TimeProvider time)
{
    private static readonly ServiceState Alive = new("WATCHDOG=1");
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(500);

    private readonly bool isWatched = Environment.GetEnvironmentVariable("WATCHDOG_USEC") is not null;
    private long fedAt;
    private long sweptAt = time.GetTimestamp();

    public TimeSpan SinceSweep => time.GetElapsedTime(Volatile.Read(ref sweptAt));

    public void Feed()
    {
        Volatile.Write(ref sweptAt, time.GetTimestamp());
        if (!isWatched || time.GetElapsedTime(fedAt) < Interval)
        {
            return;
        }

        fedAt = time.GetTimestamp();
        Systemd.Tell(Alive);
    }
}
