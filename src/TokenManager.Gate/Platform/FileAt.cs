using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;
using static TokenManager.Files.Posix.Libc;

namespace TokenManager.Gate.Platform;

/// <summary>Opens and inspects files relative to an open directory, or to the working directory if that is null.</summary>
internal static class FileAt
{
    public const ulong RESOLVE_NO_MAGICLINKS = 2, RESOLVE_BENEATH = 8, RESOLVE_IN_ROOT = 0x10;

    /// <summary>Of the name itself, not of what it links to. Null if there is no such name.</summary>
    /// <param name="name">Each character stands for one byte.</param>
    /// <exception cref="IOException">The kernel will not say.</exception>
    public static FileStatus? StatusOf(SafeFileHandle? folder, string name)
    {
        var status = FileStatus.Of(Descriptor(folder), Terminated(name), followLink: false);
        GC.KeepAlive(folder);
        return status ?? NullIfMissing<FileStatus?>();
    }

    /// <exception cref="IOException">The kernel will not say.</exception>
    public static FileStatus StatusOf(SafeFileHandle file) => StatusOf(file, "") ?? throw new IOException("it is gone");

    /// <summary>openat(2) with O_NOFOLLOW, which unlike openat2(2) every kernel has. Null if there is no such name.</summary>
    /// <param name="name">Each character stands for one byte.</param>
    /// <exception cref="IOException">It failed for another reason.</exception>
    public static SafeFileHandle? OpenNoFollow(SafeFileHandle? folder, string name, int flags)
    {
        var descriptor = openat(Descriptor(folder), Terminated(name), flags | O_NOFOLLOW | O_CLOEXEC);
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
    public static SafeFileHandle Open(SafeFileHandle? folder, string path, int flags, ulong resolve = 0)
    {
        const int SYS_openat2 = 437;
        ReadOnlySpan<ulong> how = [(uint)(flags | O_CLOEXEC), 0, resolve];
        var descriptor = syscall(SYS_openat2, Descriptor(folder), path, how, 3 * sizeof(ulong));
        var (error, message) = (Marshal.GetLastPInvokeError(), Marshal.GetLastPInvokeErrorMessage());
        GC.KeepAlive(folder);
        return descriptor >= 0
            ? new(descriptor, ownsHandle: true)
            : throw (error is EPERM or EACCES ? new UnauthorizedAccessException(message)
                : error is ENOENT or ENOTDIR ? new FileNotFoundException(message)
                : new IOException(message));
    }

    private static int Descriptor(SafeFileHandle? file) => (int)(file?.DangerousGetHandle() ?? FileStatus.CurrentFolder);

    private static byte[] Terminated(string name) => Encoding.Latin1.GetBytes(name + '\0');

    private static T? NullIfMissing<T>() => Marshal.GetLastPInvokeError() is ENOENT or ENOTDIR or ENAMETOOLONG
        ? default
        : throw new IOException(Marshal.GetLastPInvokeErrorMessage());
}
