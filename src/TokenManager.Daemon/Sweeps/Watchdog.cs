using Microsoft.Extensions.Hosting.Systemd;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Sweeps;

/// <summary>
/// Tells systemd that the daemon is alive. Only the renewal sweep reports to it, so a daemon that renews nothing is restarted.
/// </summary>
internal sealed class Watchdog(TimeProvider time)
{
    private static readonly ServiceState Alive = new("WATCHDOG=1");
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(500);

    private readonly bool isWatched = Environment.GetEnvironmentVariable("WATCHDOG_USEC") is not null;
    private long notifiedAt;
    private long sweptAt = time.GetTimestamp();

    public TimeSpan SinceSweep => time.GetElapsedTime(Volatile.Read(ref sweptAt));

    public void ReportSweep()
    {
        Volatile.Write(ref sweptAt, time.GetTimestamp());
        if (!isWatched || time.GetElapsedTime(notifiedAt) < Interval)
        {
            return;
        }

        notifiedAt = time.GetTimestamp();
        Systemd.Tell(Alive);
    }
}
