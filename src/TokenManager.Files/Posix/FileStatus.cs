using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.Files.Posix;

/// <summary>What statx(2) says of a file. Reading it opens nothing.</summary>
/// <param name="Modified">In seconds since 1970.</param>
/// <param name="MountId">Zero before Linux 5.8.</param>
#if RELEASED_LIBRARY
internal
#else
public
#endif
readonly record struct FileStatus(
    ushort TypeAndMode, uint Uid, uint Gid, uint HardLinks, long Size, long Modified, uint ModifiedNanoseconds,
    ulong Device, ulong Inode, ulong MountId)
{
    /// <summary>AT_FDCWD.</summary>
    public const int CurrentFolder = -100;

    public UnixFileMode Mode => (UnixFileMode)(TypeAndMode & 0xfff);

    public bool IsDirectory => (TypeAndMode & 0xf000) == 0x4000;

    public bool IsRegular => (TypeAndMode & 0xf000) == 0x8000;

    public bool IsSocket => (TypeAndMode & 0xf000) == 0xc000;

    /// <summary>True if the group and others have no permission at all.</summary>
    public bool IsPrivate => (TypeAndMode & 0b111_111) == 0;

    public (ulong Device, ulong Inode) Identity => (Device, Inode);

    public (long Size, long Seconds, uint Nanoseconds) Version => (Size, Modified, ModifiedNanoseconds);

    /// <summary>rename(2) fails between directories that differ in this.</summary>
    public (ulong Device, ulong MountId) Mount => (Device, MountId);

    /// <returns>Null if the call fails. <see cref="Marshal.GetLastPInvokeError"/> then says why.</returns>
    public static FileStatus? Of(string path, bool followLink = true) =>
        Of(CurrentFolder, Encoding.UTF8.GetBytes(path + '\0'), followLink);

    /// <param name="name">Ends with a zero byte. An empty name means the open file itself.</param>
    /// <inheritdoc cref="Of(string, bool)"/>
    public static FileStatus? Of(int descriptor, byte[] name, bool followLink)
    {
        const int AT_SYMLINK_NOFOLLOW = 0x100, AT_EMPTY_PATH = 0x1000, STATX_BASIC_STATS = 0x7ff, STATX_MNT_ID = 0x1000;
        var flags = (followLink ? 0 : AT_SYMLINK_NOFOLLOW) | (descriptor == CurrentFolder ? 0 : AT_EMPTY_PATH);

        // Unlike struct stat, struct statx has the same layout on every architecture.
        Span<byte> found = stackalloc byte[256];
        return statx(descriptor, name, flags, STATX_BASIC_STATS | STATX_MNT_ID, ref found[0]) != 0 ? null : new(
            TypeAndMode: BitConverter.ToUInt16(found[28..]),
            Uid: BitConverter.ToUInt32(found[20..]),
            Gid: BitConverter.ToUInt32(found[24..]),
            HardLinks: BitConverter.ToUInt32(found[16..]),
            Size: BitConverter.ToInt64(found[40..]),
            Modified: BitConverter.ToInt64(found[112..]),
            ModifiedNanoseconds: BitConverter.ToUInt32(found[120..]),
            Device: BitConverter.ToUInt64(found[136..]),
            Inode: BitConverter.ToUInt64(found[32..]),
            MountId: BitConverter.ToUInt64(found[144..]));
    }

    [DllImport("libc", SetLastError = true)]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static extern int statx(int folder, byte[] path, int flags, uint wanted, ref byte status);
}
