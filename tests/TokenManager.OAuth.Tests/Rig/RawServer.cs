using System.Net;
using System.Net.Sockets;
using System.Text;

namespace TokenManager.OAuth.Tests;

/// <summary>A loopback server that speaks bytes, for what no proper HTTP server would do, and to play a proxy.</summary>
internal sealed class RawServer : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly List<string> heads = [];

    /// <param name="serve">Gets each request's head, its body having been read. False closes the connection.</param>
    public RawServer(Func<string, NetworkStream, Task<bool>> serve)
    {
        listener.Start();
        Address = new Uri($"http://{listener.LocalEndpoint}");
        _ = AcceptAsync(serve);
    }

    public Uri Address { get; }

    public IReadOnlyList<string> Heads
    {
        get
        {
            lock (heads)
            {
                return [.. heads];
            }
        }
    }

    public static RawServer Saying(string reply) => new(async (_, stream) => !await SayAsync(stream, reply));

    /// <summary>Tunnels every CONNECT to one loopback port, whatever host it names.</summary>
    public static RawServer Proxy(int port, string credentials = "") => new(async (head, stream) =>
    {
        if (!head.Contains(Convert.ToBase64String(Encoding.UTF8.GetBytes(credentials)), StringComparison.Ordinal))
        {
            return await SayAsync(
                stream, "HTTP/1.1 407 Who\r\nProxy-Authenticate: Basic realm=\"p\"\r\nContent-Length: 0\r\n\r\n");
        }

        using var onward = new TcpClient();
        await onward.ConnectAsync(IPAddress.Loopback, port);
        await SayAsync(stream, "HTTP/1.1 200 Connected\r\n\r\n");
        await Task.WhenAny(stream.CopyToAsync(onward.GetStream()), onward.GetStream().CopyToAsync(stream));
        return false;
    });

    public static async Task<bool> SayAsync(Stream stream, string text)
    {
        await stream.WriteAsync(Encoding.UTF8.GetBytes(text));
        return true;
    }

    public void Dispose() => listener.Dispose();

    // Both loops end by the exception that a closed socket raises.
    private async Task AcceptAsync(Func<string, NetworkStream, Task<bool>> serve)
    {
        while (true)
        {
            _ = ServeAsync(await listener.AcceptTcpClientAsync(), serve);
        }
    }

    private async Task ServeAsync(TcpClient client, Func<string, NetworkStream, Task<bool>> serve)
    {
        using var _ = client;
        var (stream, one) = (client.GetStream(), new byte[1]);
        for (var open = true; open;)
        {
            var head = "";
            while (!head.EndsWith("\r\n\r\n", StringComparison.Ordinal))
            {
                await stream.ReadExactlyAsync(one);
                head += (char)one[0];
            }

            var length = head.Split("Content-Length: ") is [var _, var rest] ? int.Parse(rest.Split('\r')[0], null) : 0;
            await stream.ReadExactlyAsync(new byte[length]);
            lock (heads)
            {
                heads.Add(head);
            }

            open = await serve(head, stream);
        }
    }
}
