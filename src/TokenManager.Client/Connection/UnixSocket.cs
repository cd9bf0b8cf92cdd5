using System.Net.Sockets;
using TokenManager.V1;

namespace TokenManager.Client;

internal static class UnixSocket
{
    public static async ValueTask<Stream> ConnectAsync(string path, TimeProvider time, CancellationToken cancellation)
    {
        for (var backOff = new BackOff(time); ; await backOff.WaitAsync(cancellation).ConfigureAwait(false))
        {
            var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            try
            {
                await socket.ConnectAsync(new UnixDomainSocketEndPoint(path), cancellation).ConfigureAwait(false);
                return new NetworkStream(socket, ownsSocket: true);
            }
            catch (SocketException e) when (e.SocketErrorCode is SocketError.WouldBlock or SocketError.TryAgain)
            {
                // The daemon's backlog is full, as when thousands of shadows reconnect at once.
                socket.Dispose();
            }
            catch (Exception e)
            {
                socket.Dispose();
                if (e is SocketException or ArgumentException)
                {
                    throw Explain(path, e);
                }

                throw;
            }
        }
    }

    private static ConnectException Explain(string path, Exception error)
    {
        const string Elsewhere = $"name its socket with --socket or {TokenManagerClient.SocketVariable}";
        const string Start = $"start it (systemctl start token-manager), or {Elsewhere}";
        var (fault, reason, message, remedy) = (error as SocketException)?.SocketErrorCode switch
        {
            null => (ConnectionFault.BadPath, Reason.BadInput,
                $"{path} is longer than a socket's path can be", $"find where the daemon listens, and {Elsewhere}"),
            SocketError.AccessDenied => (ConnectionFault.NoPermission, Reason.NotAllowed,
                $"this account has no permission to connect to {path}",
                "ask the operator to let it write to the socket and enter the folders above it"),
            _ when !Path.Exists(path) => (ConnectionFault.NotRunning, Reason.DaemonUnavailable,
                $"tokenmanagerd is not running: there is no socket at {path}", Start),
            SocketError.ConnectionRefused => (ConnectionFault.NotRunning, Reason.DaemonUnavailable,
                $"tokenmanagerd is not running: nothing listens at {path}", Start),
            _ => (ConnectionFault.NotRunning, Reason.DaemonUnavailable, $"cannot connect to {path}: {error.Message}", Start),
        };
        return new ConnectException(fault, new Refusal { Reason = reason, Message = message, Remedy = remedy }, error);
    }
}

/// <summary>Carries the explanation through HTTP and gRPC, which wrap it, to <see cref="Refusals"/>.</summary>
internal sealed class ConnectException(ConnectionFault fault, Refusal refusal, Exception? cause)
    : IOException(refusal.Message, cause)
{
    public ConnectionFault Fault => fault;

    public Refusal Refusal => refusal;
}
