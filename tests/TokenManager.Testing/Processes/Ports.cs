using System.Net;
using System.Net.Sockets;

namespace TokenManager.Testing;

public static class Ports
{
    /// <summary>
    /// A free loopback port for a program that must be told one. It lies below the range from which the kernel gives ports to
    /// connections, so it stays free while that program restarts.
    /// </summary>
    public static int Free()
    {
        while (true)
        {
            var port = Random.Shared.Next(20_000, 32_000);
            using var probe = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            try
            {
                probe.Bind(new IPEndPoint(IPAddress.Loopback, port));
                return port;
            }
            catch (SocketException e) when (e.SocketErrorCode == SocketError.AddressAlreadyInUse)
            {
                // Another is tried.
            }
        }
    }
}
