using System.Net.Sockets;
using System.Text;

namespace TokenManager.ProcessTests.Operating;

/// <summary>With a socket of our own in systemd's place. The systemd suite has the real one.</summary>
public sealed class NotifyTests
{
    [Fact]
    public async Task The_daemon_says_that_it_is_ready_keeps_feeding_the_watchdog_and_says_that_it_stops()
    {
        await using var installation = new Installation();
        using var manager = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        var path = Path.Combine(installation.Folder, "notify");
        manager.Bind(new UnixDomainSocketEndPoint(path));
        installation.Configure("");

        await installation.StartAsync("env", $"NOTIFY_SOCKET={path}", "WATCHDOG_USEC=30000000");
        await HearsAsync("READY=1");
        await HearsAsync("WATCHDOG=1");
        await HearsAsync("WATCHDOG=1");
        await Task.WhenAll(installation.StopAsync(), HearsAsync("STOPPING=1"));

        async Task HearsAsync(string state)
        {
            using var deadline = new CancellationTokenSource(Eventually.Deadline);
            var buffer = new byte[256];
            while (Encoding.ASCII.GetString(buffer, 0, await manager.ReceiveAsync(buffer, deadline.Token)) != state)
            {
            }
        }
    }
}
