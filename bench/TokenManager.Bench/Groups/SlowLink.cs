using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Threading.Channels;

namespace TokenManager.Bench;

/// <summary>Relays TCP connections to a port on loopback, and delays what passes by half a round trip each way.</summary>
internal sealed class SlowLink : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly TimeSpan oneWay;

    public SlowLink(int target, TimeSpan roundTrip)
    {
        oneWay = roundTrip / 2;
        listener.Start();
        _ = AcceptAsync(target);
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    public void Dispose() => listener.Dispose();

    private async Task AcceptAsync(int target)
    {
        while (true)
        {
            _ = RelayAsync(await listener.AcceptSocketAsync(), target);
        }
    }

    private async Task RelayAsync(Socket client, int target)
    {
        using var near = client;
        using var far = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = near.NoDelay = true };

        // TCP's own handshake takes a round trip too.
        await Task.Delay(oneWay * 2);
        await far.ConnectAsync(IPAddress.Loopback, target);
        await Task.WhenAny(PassAsync(near, far), PassAsync(far, near));
    }

    private async Task PassAsync(Socket from, Socket to)
    {
        var inFlight = Channel.CreateUnbounded<(byte[] Bytes, long SentAt)>();
        _ = Task.Run(async () =>
        {
            var block = new byte[64 * 1024];
            while (await from.ReceiveAsync(block) is > 0 and var count)
            {
                inFlight.Writer.TryWrite((block[..count], Stopwatch.GetTimestamp()));
            }
        }).ContinueWith(_ => inFlight.Writer.Complete(), TaskScheduler.Default);
        await foreach (var (bytes, sentAt) in inFlight.Reader.ReadAllAsync())
        {
            await Task.Delay((int)Math.Max(0, Math.Ceiling((oneWay - Stopwatch.GetElapsedTime(sentAt)).TotalMilliseconds)));
            await to.SendAsync(bytes);
        }
    }
}
