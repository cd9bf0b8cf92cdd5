using System.Runtime.InteropServices;

namespace TokenManager.Storage.Folder;

/// <summary>The kernel's <c>struct statx</c>, which has the same layout on every architecture.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct FileStatus
{
    [FieldOffset(20)] public readonly uint Uid;
    [FieldOffset(24)] public readonly uint Gid;
    [FieldOffset(28)] private readonly ushort mode;
    [FieldOffset(32)] private readonly ulong inode;
    [FieldOffset(40)] public readonly long Size;
    [FieldOffset(112)] private readonly long modifiedSeconds;
    [FieldOffset(120)] private readonly uint modifiedNanoseconds;
    [FieldOffset(136)] private readonly ulong device;

    public UnixFileMode Mode => (UnixFileMode)(mode & 0xfff);

    public bool IsFolder => (mode & 0xf000) == 0x4000;

    public bool IsRegular => (mode & 0xf000) == 0x8000;

    /// <summary>True if the group and others have no permission at all.</summary>
    public bool IsPrivate => (mode & 0b111_111) == 0;

    public (ulong Device, ulong Inode) Identity => (device, inode);

    public (long Size, long Seconds, uint Nanoseconds) Version => (Size, modifiedSeconds, modifiedNanoseconds);
}
