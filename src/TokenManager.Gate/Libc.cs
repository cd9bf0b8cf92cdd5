using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Gate;

/// <summary>What the kernel says of a file.</summary>
internal readonly record struct FileStatus(int Mode, uint Owner)
{
    public bool IsDirectory => (Mode & 0xF000) == 0x4000;

    public bool IsRegular => (Mode & 0xF000) == 0x8000;

    public bool IsLink => (Mode & 0xF000) == 0xA000;

    public bool IsSocket => (Mode & 0xF000) == 0xC000;
}

/// <summary>The few calls for which .NET has no wrapper. The constants are the same on x86-64 and ARM64.</summary>
internal static partial class Libc
{
    public const int ENOENT = 2, ENOTDIR = 20, ENAMETOOLONG = 36;
    public const ulong O_RDONLY = 0, O_RDWR = 2, O_NOCTTY = 0x100, O_NONBLOCK = 0x800, O_CLOEXEC = 0x80000, O_PATH = 0x200000;
    public const ulong RESOLVE_NO_MAGICLINKS = 2, RESOLVE_BENEATH = 8, RESOLVE_IN_ROOT = 0x10;

    private const string Library = "libc.so.6";
    private const int AT_FDCWD = -100, AT_SYMLINK_NOFOLLOW = 0x100, AT_EMPTY_PATH = 0x1000;

    public static void MakeUndumpable() => _ = prctl(option: 4, 0, 0, 0, 0);

    /// <summary>Of the name itself, not of what it links to. Null, with the errno, if the kernel will not say.</summary>
    /// <param name="path">Ends with a zero byte.</param>
    public static FileStatus? StatusOf(ReadOnlySpan<byte> path, out int error) =>
        Status(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, out error);

    public static FileStatus? StatusOf(SafeFileHandle file) => Status((int)file.DangerousGetHandle(), [0], AT_EMPTY_PATH, out _);

    /// <summary>openat2(2).</summary>
    /// <exception cref="IOException">It failed: as a <see cref="FileNotFoundException"/> if there is no such file.</exception>
    public static SafeFileHandle Open(SafeFileHandle? folder, string path, ulong flags, ulong resolve = 0)
    {
        const int SYS_openat2 = 437;
        ReadOnlySpan<ulong> how = [flags | O_CLOEXEC, 0, resolve];
        var descriptor = syscall(SYS_openat2, folder?.DangerousGetHandle() ?? AT_FDCWD, path, how, 3 * sizeof(ulong));
        var (error, message) = (Marshal.GetLastPInvokeError(), Marshal.GetLastPInvokeErrorMessage());
        GC.KeepAlive(folder);
        return descriptor >= 0
            ? new(descriptor, ownsHandle: true)
            : throw (error is ENOENT or ENOTDIR ? new FileNotFoundException(message) : new IOException(message));
    }

    [LibraryImport(Library)]
    public static partial uint alarm(uint seconds);

    [LibraryImport(Library)]
    public static partial uint geteuid();

    [LibraryImport(Library)]
    public static partial int seteuid(uint user);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int setgroups(nuint count, ReadOnlySpan<uint> groups);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int setresgid(uint real, uint effective, uint saved);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int setresuid(uint real, uint effective, uint saved);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial void syslog(int priority, string format, string text);

    private static FileStatus? Status(int folder, ReadOnlySpan<byte> path, int flags, out int error)
    {
        // Unlike struct stat, struct statx is the same on every architecture.
        const int STATX_TYPE = 1, STATX_UID = 8, OwnerOffset = 20, ModeOffset = 28;
        Span<byte> status = stackalloc byte[256];
        error = statx(folder, path, flags, STATX_TYPE | STATX_UID, status) == 0 ? 0 : Marshal.GetLastPInvokeError();
        return error == 0 ? new(BitConverter.ToUInt16(status[ModeOffset..]), BitConverter.ToUInt32(status[OwnerOffset..])) : null;
    }

    [LibraryImport(Library)]
    private static partial int prctl(int option, nuint second, nuint third, nuint fourth, nuint fifth);

    [LibraryImport(Library, SetLastError = true)]
    private static partial int statx(int folder, ReadOnlySpan<byte> path, int flags, uint wanted, Span<byte> status);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial nint syscall(nint number, nint folder, string path, ReadOnlySpan<ulong> how, nuint size);
}
