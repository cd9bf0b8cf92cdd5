using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace TokenManager.Files.Posix;

// Accounts, groups, and the ids under which this process runs.
public static unsafe partial class Libc
{
    /// <summary>The account at the other end of a Unix socket, as the kernel names it.</summary>
    public static uint PeerUid(Socket socket)
    {
        const int SOL_SOCKET = 1, SO_PEERCRED = 17;

        // struct ucred: pid, uid, gid.
        Span<uint> credentials = stackalloc uint[3];
        return socket.GetRawSocketOption(SOL_SOCKET, SO_PEERCRED, MemoryMarshal.AsBytes(credentials)) == 3 * sizeof(uint)
            ? credentials[1]
            : throw new IOException("the kernel did not name the caller");
    }

    [LibraryImport("libc")]
    public static partial uint geteuid();

    [LibraryImport("libc")]
    public static partial int seteuid(uint user);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int setresuid(uint real, uint effective, uint saved);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int setresgid(uint real, uint effective, uint saved);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int setgroups(nuint count, ReadOnlySpan<uint> groups);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int initgroups(string user, uint group);

    [LibraryImport("libc")]
    internal static partial uint setfsuid(uint uid);

    [LibraryImport("libc")]
    internal static partial uint setfsgid(uint gid);

    [LibraryImport("libc")]
    internal static partial int getpwuid_r(uint uid, out Passwd entry, byte* buffer, nuint size, out nint found);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    internal static partial int getpwnam_r(string name, out Passwd entry, byte* buffer, nuint size, out nint found);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    internal static partial int getgrnam_r(string name, out Group entry, byte* buffer, nuint size, out nint found);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    internal static partial int getgrouplist(string user, uint group, Span<uint> groups, ref int count);

    internal readonly record struct Passwd(nint Name, nint Password, uint Uid, uint Gid, nint Gecos, nint Home, nint Shell);

    internal readonly record struct Group(nint Name, nint Password, uint Gid, nint Members);
}
