using System.Net.Sockets;

namespace TokenManager.Daemon.Platform;

/// <summary>The socket on which callers wait: the one that systemd has passed, or one of our own.</summary>
internal sealed class ListeningSocket : IDisposable
{
    // The kernel caps it at net.core.somaxconn. Ten thousand shadows reconnect at once after a restart.
    public const int Backlog = 65_535;

    private const int FirstPassedDescriptor = 3, F_SETFD = 2, FD_CLOEXEC = 1;

    // Any account may connect: the kernel says who has, and the daemon decides what they may do.
    private const UnixFileMode Everyone = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead
        | UnixFileMode.GroupWrite | UnixFileMode.OtherRead | UnixFileMode.OtherWrite;

    private const UnixFileMode Passable = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute
        | UnixFileMode.GroupRead | UnixFileMode.GroupExecute | UnixFileMode.OtherRead | UnixFileMode.OtherExecute;

    private ListeningSocket(Socket socket, string path) => (Socket, Path) = (socket, path);

    public Socket Socket { get; }

    public string Path { get; }

    /// <exception cref="BadInputException">The path cannot be listened on.</exception>
    public static ListeningSocket Open(string path) =>
        Environment.GetEnvironmentVariable("LISTEN_PID") == $"{Environment.ProcessId}" ? Passed() : Bind(path);

    /// <summary>
    /// .NET shuts down a socket that is closed in the middle of an accept, unless children would inherit it. Shutting down
    /// systemd's socket would refuse every caller from then on.
    /// </summary>
    public void PrepareToClose()
    {
        if (!Socket.SafeHandle.IsClosed && Socket.Handle == FirstPassedDescriptor)
        {
            _ = Libc.fcntl(FirstPassedDescriptor, F_SETFD, 0);
        }
    }

    /// <summary>.NET removes the file of a socket that it has bound itself, and leaves systemd's.</summary>
    public void Dispose() => Socket.Dispose();

    private static ListeningSocket Passed()
    {
        var socket = Environment.GetEnvironmentVariable("LISTEN_FDS") == "1"
            ? new Socket(new SafeSocketHandle(FirstPassedDescriptor, true))
            : null;
        if (socket is not { AddressFamily: AddressFamily.Unix, SocketType: SocketType.Stream })
        {
            throw new BadInputException(
                "systemd must pass exactly one Unix stream socket, since only that names its callers",
                "leave one ListenStream=/PATH in the socket unit");
        }

        // The operator's commands must not inherit it.
        _ = Libc.fcntl(FirstPassedDescriptor, F_SETFD, FD_CLOEXEC);
        return new ListeningSocket(socket, $"{socket.LocalEndPoint}");
    }

    private static ListeningSocket Bind(string path)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        try
        {
            if (System.IO.Path.GetDirectoryName(path) is { } folder && !Directory.Exists(folder))
            {
                Directory.CreateDirectory(folder);
                File.SetUnixFileMode(folder, Passable);
            }

            RemoveStale(path);
            socket.Bind(new UnixDomainSocketEndPoint(path));
            File.SetUnixFileMode(path, Everyone);
            socket.Listen(Backlog);
            return new ListeningSocket(socket, path);
        }
        catch (Exception e) when (e is SocketException or IOException or UnauthorizedAccessException)
        {
            socket.Dispose();
            throw new BadInputException(
                $"cannot listen on {path}: {e.Message}", "set socket to a path in a folder that this account may write to");
        }
    }

    private static void RemoveStale(string path)
    {
        if (!System.IO.Path.Exists(path))
        {
            return;
        }

        if (FileStatus.Of(path, followLink: false) is not { IsSocket: true })
        {
            throw new BadInputException($"{path} exists and is not a socket", "move it away, or set socket to another path");
        }

        using var probe = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified) { Blocking = false };
        try
        {
            probe.Connect(new UnixDomainSocketEndPoint(path));
        }
        catch (SocketException e) when (e.SocketErrorCode == SocketError.ConnectionRefused)
        {
            File.Delete(path);
            return;
        }

        throw new BadInputException(
            $"something else is listening on {path}", "stop the other daemon or its socket unit, or set socket to another path");
    }
}
