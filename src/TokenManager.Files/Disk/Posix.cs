using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Files;

/// <summary>The two things about files that .NET cannot do by itself.</summary>
internal static partial class Posix
{
    private const int EmptyPath = 0x1000;
    private const int ReadOnlyCloseOnExec = 0x80000;
    private const int TypeMask = 0xf000;
    private const int Regular = 0x8000;

    /// <summary>Also true if the kernel will not say, since regular files get the stricter check.</summary>
    public static bool IsRegularFile(SafeFileHandle file)
    {
        // Unlike struct stat, struct statx is the same on every architecture: 256 bytes, with the mode at 28.
        Span<byte> status = stackalloc byte[256];
        return statx(file, "", EmptyPath, mask: 1, status) != 0 || (BitConverter.ToUInt16(status[28..]) & TypeMask) == Regular;
    }

    public static void SyncFolder(string folder)
    {
        var descriptor = open(folder, ReadOnlyCloseOnExec);
        if (descriptor < 0)
        {
            throw new IOException($"cannot flush {folder}: {Marshal.GetLastPInvokeErrorMessage()}");
        }

        using var handle = new SafeFileHandle(descriptor, ownsHandle: true);
        RandomAccess.FlushToDisk(handle);
    }

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int statx(SafeFileHandle folder, string path, int flags, uint mask, Span<byte> status);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial int open(string path, int flags);
}
