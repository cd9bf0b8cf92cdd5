using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Gate;

/// <summary>What the kernel says of a file.</summary>
/// <param name="Modified">In seconds since 1970.</param>
/// <param name="Mount">The device and the mount. rename(2) fails between directories that differ in it.</param>
internal readonly record struct FileStatus(int Mode, uint Owner, uint HardLinks, long Size, long Modified, (ulong, ulong) Mount)
{
    public bool IsDirectory => (Mode & 0xF000) == 0x4000;

    public bool IsRegular => (Mode & 0xF000) == 0x8000;

    public bool IsSocket => (Mode & 0xF000) == 0xC000;
}

/// <summary>The few calls for which .NET has no wrapper. The layouts and constants are those of x86-64 and ARM64.</summary>
internal static partial class Libc
{
    public const ulong O_RDONLY = 0, O_RDWR = 2, O_NOCTTY = 0x100, O_NONBLOCK = 0x800, O_CLOEXEC = 0x80000, O_PATH = 0x200000;
    public const ulong RESOLVE_NO_MAGICLINKS = 2, RESOLVE_BENEATH = 8, RESOLVE_IN_ROOT = 0x10;

    private const string Library = "libc.so.6";
    private const int EPERM = 1, ENOENT = 2, EACCES = 13, ENOTDIR = 20, ENAMETOOLONG = 36;
    private const int AT_FDCWD = -100, AT_SYMLINK_NOFOLLOW = 0x100, AT_EMPTY_PATH = 0x1000;

    private static readonly ulong O_NOFOLLOW = RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 0x8000u : 0x20000u;

    public static void MakeUndumpable() => _ = prctl(option: 4, 0, 0, 0, 0);

    /// <summary>Of the name itself, not of what it links to. Null if there is no such name.</summary>
    /// <param name="name">Each character stands for one byte.</param>
    /// <exception cref="IOException">The kernel will not say.</exception>
    public static FileStatus? StatusOf(SafeFileHandle? folder, string name)
    {
        // Unlike struct stat, struct statx is the same on every architecture. Before Linux 5.8 its mount id is zero.
        const uint STATX_BASIC_STATS = 0x7ff, STATX_MNT_ID = 0x1000;
        Span<byte> found = stackalloc byte[256];
        var result = statx(
            Descriptor(folder), Terminated(name), AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH, STATX_BASIC_STATS | STATX_MNT_ID, found);
        GC.KeepAlive(folder);
        return result != 0
            ? NullIfMissing<FileStatus?>()
            : new(
                Mode: BitConverter.ToUInt16(found[28..]),
                Owner: BitConverter.ToUInt32(found[20..]),
                HardLinks: BitConverter.ToUInt32(found[16..]),
                Size: BitConverter.ToInt64(found[40..]),
                Modified: BitConverter.ToInt64(found[112..]),
                Mount: (BitConverter.ToUInt64(found[136..]), BitConverter.ToUInt64(found[144..])));
    }

    /// <exception cref="IOException">The kernel will not say.</exception>
    public static FileStatus StatusOf(SafeFileHandle file) => StatusOf(file, "") ?? throw new IOException("it is gone");

    /// <summary>openat(2) with O_NOFOLLOW, which unlike openat2(2) every kernel has. Null if there is no such name.</summary>
    /// <param name="name">Each character stands for one byte.</param>
    /// <exception cref="IOException">It failed for another reason.</exception>
    public static SafeFileHandle? OpenNoFollow(SafeFileHandle? folder, string name, ulong flags)
    {
        var descriptor = openat(Descriptor(folder), Terminated(name), (int)(flags | O_NOFOLLOW | O_CLOEXEC));
        GC.KeepAlive(folder);
        return descriptor >= 0 ? new(descriptor, ownsHandle: true) : NullIfMissing<SafeFileHandle>();
    }

    /// <summary>The names in a directory, but for . and .., with one character for each byte. .NET would mangle some.</summary>
    /// <exception cref="IOException">The directory cannot be read to its end.</exception>
    public static unsafe List<string> NamesIn(SafeFileHandle folder)
    {
        const int NameOffset = 19;
        using var readable = OpenNoFollow(folder, ".", O_RDONLY) ?? throw new IOException("it is gone");
        var directory = fdopendir(Descriptor(readable));
        if (directory == 0)
        {
            throw new IOException(Marshal.GetLastPInvokeErrorMessage());
        }

        // closedir closes the descriptor.
        readable.SetHandleAsInvalid();
        var names = new List<string>();
        for (var entry = readdir(directory); entry != null; entry = readdir(directory))
        {
            names.Add(Encoding.Latin1.GetString(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(entry + NameOffset)));
        }

        var error = Marshal.GetLastPInvokeError();
        _ = closedir(directory);
        names.RemoveAll(name => name is "." or "..");
        return error == 0 ? names : throw new IOException(Marshal.GetPInvokeErrorMessage(error));
    }

    /// <summary>A path's UTF-8 bytes, with one character for each.</summary>
    public static string BytesOf(string path) => Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(path));

    /// <summary>openat2(2).</summary>
    /// <exception cref="IOException">It failed: as a <see cref="FileNotFoundException"/> if there is no such file.</exception>
    /// <exception cref="UnauthorizedAccessException">This process may not.</exception>
    public static SafeFileHandle Open(SafeFileHandle? folder, string path, ulong flags, ulong resolve = 0)
    {
        const int SYS_openat2 = 437;
        ReadOnlySpan<ulong> how = [flags | O_CLOEXEC, 0, resolve];
        var descriptor = syscall(SYS_openat2, Descriptor(folder), path, how, 3 * sizeof(ulong));
        var (error, message) = (Marshal.GetLastPInvokeError(), Marshal.GetLastPInvokeErrorMessage());
        GC.KeepAlive(folder);
        return descriptor >= 0
            ? new(descriptor, ownsHandle: true)
            : throw (error is EPERM or EACCES ? new UnauthorizedAccessException(message)
                : error is ENOENT or ENOTDIR ? new FileNotFoundException(message)
                : new IOException(message));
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

    private static int Descriptor(SafeFileHandle? file) => (int)(file?.DangerousGetHandle() ?? AT_FDCWD);

    private static byte[] Terminated(string name) => Encoding.Latin1.GetBytes(name + '\0');

    private static T? NullIfMissing<T>() => Marshal.GetLastPInvokeError() is ENOENT or ENOTDIR or ENAMETOOLONG
        ? default
        : throw new IOException(Marshal.GetLastPInvokeErrorMessage());

    [LibraryImport(Library, SetLastError = true)]
    private static partial int openat(int folder, ReadOnlySpan<byte> path, int flags);

    [LibraryImport(Library, SetLastError = true)]
    private static partial nint fdopendir(int descriptor);

    [LibraryImport(Library, SetLastError = true)]
    private static unsafe partial byte* readdir(nint directory);

    [LibraryImport(Library)]
    private static partial int closedir(nint directory);

    [LibraryImport(Library)]
    private static partial int prctl(int option, nuint second, nuint third, nuint fourth, nuint fifth);

    [LibraryImport(Library, SetLastError = true)]
    private static partial int statx(int folder, ReadOnlySpan<byte> path, int flags, uint wanted, Span<byte> status);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial nint syscall(nint number, nint folder, string path, ReadOnlySpan<ulong> how, nuint size);
}
