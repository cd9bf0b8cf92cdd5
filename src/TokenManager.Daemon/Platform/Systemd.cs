using System.Net.Sockets;
using Microsoft.Extensions.Hosting.Systemd;

namespace TokenManager.Daemon.Platform;

/// <summary>
/// Tells systemd how the daemon is, if NOTIFY_SOCKET is set. The library's AddSystemd is of no use here: it looks for systemd
/// in /proc, where the unit's ProtectProc= hides it.
/// </summary>
internal static class Systemd
{
    private static readonly SystemdNotifier Notifier = new();

    public static void Tell(ServiceState state)
    {
        try
        {
            Notifier.Notify(state);
        }
        catch (SocketException)
        {
            // systemd is being re-executed, or the variable was inherited from some other service.
        }
    }
}
