using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Storage.Folder;

/// <summary>The system calls that .NET lacks. The constants are those that x86-64 and arm64 share.</summary>
internal static partial class Posix
{
    private const int CurrentFolder = -100;
    private const int CloseOnExec = 0x80000;
    private const int NonBlocking = 0x800;
    private const int WriteAccess = 2;
    private const int EffectiveIds = 0x200;
    private const int NoSuchFile = 2;
    private const int WouldBlock = 11;
    private const int Invalid = 22;

    public static bool IsRoot => Environment.IsPrivilegedProcess;

    /// <summary>Opens nothing, which matters: closing any descriptor of a file drops all of SQLite's locks on it.</summary>
    /// <returns>Null if there is no such file.</returns>
    public static FileStatus? Status(string path)
    {
        const uint BasicFields = 0x7ff;
        var result = statx(CurrentFolder, path, 0, BasicFields, out var status);
        if (result < 0 && Marshal.GetLastPInvokeError() == NoSuchFile)
        {
            return null;
        }

        Check(result, path);
        return status;
    }

    public static bool CanWrite(string path) => faccessat(CurrentFolder, path, WriteAccess, EffectiveIds) == 0;

    public static SafeFileHandle OpenFolder(string path) =>
        new(Check(open(path, CloseOnExec | NonBlocking), path), ownsHandle: true);

    /// <summary>Makes the names in a folder durable.</summary>
    public static void SyncFolderOf(string file)
    {
        using var folder = OpenFolder(Path.GetDirectoryName(Path.GetFullPath(file))!);
        RandomAccess.FlushToDisk(folder);
    }

    public static bool TryLock(SafeFileHandle file, string path)
    {
        const int ExclusiveAtOnce = 2 | 4;
        var result = flock(file, ExclusiveAtOnce);
        return (result == 0 || Marshal.GetLastPInvokeError() != WouldBlock) && Check(result, path) == 0;
    }

    public static void Unlock(SafeFileHandle file) => _ = flock(file, operation: 8);

    public static void SetOwner(SafeFileHandle file, string path, uint uid, uint gid) => Check(fchown(file, uid, gid), path);

    public static void Link(string from, string to) => Check(link(from, to), to);

    /// <summary>Unlike <see cref="File.Move(string, string)"/>, leaves no moment in which it could overwrite.</summary>
    public static void MoveToNew(string from, string to)
    {
        const uint NoReplace = 1;
        var result = renameat2(CurrentFolder, from, CurrentFolder, to, NoReplace);
        if (result < 0 && Marshal.GetLastPInvokeError() == Invalid)
        {
            // NFS does not know the flag.
            Link(from, to);
            File.Delete(from);
            return;
        }

        Check(result, to);
    }

    /// <summary>Sets the file-system uid and gid of this thread alone.</summary>
    /// <returns>The ones that it had before.</returns>
    public static (uint Uid, uint Gid) ActAs(uint uid, uint gid) => (setfsuid(uid), setfsgid(gid));

    private static int Check(int result, string path) => result >= 0
        ? result
        : throw new IOException($"{Marshal.GetLastPInvokeErrorMessage()}: {path}", Marshal.GetLastPInvokeError());

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int statx(int folder, string path, int flags, uint mask, out FileStatus status);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int faccessat(int folder, string path, int mode, int flags);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int open(string path, int flags);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int link(string from, string to);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int renameat2(int fromFolder, string from, int toFolder, string to, uint flags);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int flock(SafeFileHandle file, int operation);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int fchown(SafeFileHandle file, uint uid, uint gid);

    [LibraryImport("libc")]
    private static partial uint setfsuid(uint uid);

    [LibraryImport("libc")]
    private static partial uint setfsgid(uint gid);
}
