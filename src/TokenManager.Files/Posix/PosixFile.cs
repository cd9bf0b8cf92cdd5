using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Files.Posix;

/// <summary>Operations on files that .NET lacks. Failures are thrown as <see cref="IOException"/>.</summary>
public static class PosixFile
{
    /// <summary>Opens nothing, which matters: closing any descriptor of a file drops all of SQLite's locks on it.</summary>
    /// <returns>Null if there is no such file.</returns>
    public static FileStatus? Status(string path) =>
        FileStatus.Of(path) ?? (Marshal.GetLastPInvokeError() == Libc.ENOENT ? null : throw Failure(path));

    /// <returns>Null if the kernel will not say.</returns>
    public static FileStatus? Status(SafeFileHandle file)
    {
        var status = FileStatus.Of((int)file.DangerousGetHandle(), [0], followLink: false);
        GC.KeepAlive(file);
        return status;
    }

    public static bool CanWrite(string path)
    {
        const int W_OK = 2, AT_EACCESS = 0x200;
        return Libc.faccessat(FileStatus.CurrentFolder, path, W_OK, AT_EACCESS) == 0;
    }

    public static SafeFileHandle OpenFolder(string path)
    {
        var name = Encoding.UTF8.GetBytes(path + '\0');
        return new(Check(Libc.openat(FileStatus.CurrentFolder, name, Libc.O_CLOEXEC | Libc.O_NONBLOCK), path), ownsHandle: true);
    }

    /// <summary>Makes the names in a folder durable.</summary>
    public static void SyncFolderOf(string file)
    {
        using var folder = OpenFolder(Path.GetDirectoryName(Path.GetFullPath(file))!);
        RandomAccess.FlushToDisk(folder);
    }

    public static bool TryLock(SafeFileHandle file, string path)
    {
        const int ExclusiveAtOnce = 2 | 4;
        var result = Libc.flock(file, ExclusiveAtOnce);
        return (result == 0 || Marshal.GetLastPInvokeError() != Libc.EAGAIN) && Check(result, path) == 0;
    }

    public static void Unlock(SafeFileHandle file) => _ = Libc.flock(file, operation: 8);

    public static void SetOwner(SafeFileHandle file, string path, uint uid, uint gid) => Check(Libc.fchown(file, uid, gid), path);

    public static void Link(string from, string to) => Check(Libc.link(from, to), to);

    /// <summary>Unlike <see cref="File.Move(string, string)"/>, leaves no moment in which it could overwrite.</summary>
    public static void MoveToNew(string from, string to)
    {
        const uint NoReplace = 1;
        var result = Libc.renameat2(FileStatus.CurrentFolder, from, FileStatus.CurrentFolder, to, NoReplace);
        if (result < 0 && Marshal.GetLastPInvokeError() == Libc.EINVAL)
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
    public static (uint Uid, uint Gid) ActAs(uint uid, uint gid) => (Libc.setfsuid(uid), Libc.setfsgid(gid));

    private static int Check(int result, string path) => result >= 0 ? result : throw Failure(path);

    private static IOException Failure(string path) =>
        new($"{Marshal.GetLastPInvokeErrorMessage()}: {path}", Marshal.GetLastPInvokeError());
}
