using System.Runtime.InteropServices;
using TokenManager.Files.Posix;

namespace TokenManager.SciTokens;

/// <summary>Opens a file that may hold a token.</summary>
/// <param name="owner">If given, the user whose file it should be. One that some third user has left must be refused.</param>
/// <exception cref="FileNotFoundException">There is no such file.</exception>
/// <exception cref="IOException">It cannot be read, or is refused.</exception>
public delegate Stream OpenTokenFile(string path, uint? owner);

/// <summary>Token files as this process sees them.</summary>
internal static class TokenFiles
{
    public static uint? EffectiveUserId => OperatingSystem.IsWindows() ? null : geteuid();

    public static Stream Open(string path, uint? owner)
    {
        // Anyone can create /tmp/bt_uID, and so redirect a user's uploads. Check the owner before opening, since opening a pipe
        // would block. The folder's sticky bit keeps others from replacing the file after the check.
        if (owner is not null && OperatingSystem.IsLinux() && OwnerOf(path) is not 0 and var actual
            && actual != owner && actual != geteuid())
        {
            throw new IOException($"it belongs to another user, with the id {actual}");
        }

        return Directory.Exists(path) ? throw new IOException("it is a directory") : File.OpenRead(path);
    }

    private static uint OwnerOf(string path)
    {
        const int ENOENT = 2, ENOTDIR = 20;
        return FileStatus.Of(path, followLink: false)?.Uid ?? throw (Marshal.GetLastPInvokeError() is ENOENT or ENOTDIR
            ? new FileNotFoundException()
            : new IOException(Marshal.GetLastPInvokeErrorMessage()));
    }

    [DllImport("libc")]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static extern uint geteuid();
}
