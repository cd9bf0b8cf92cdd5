using System.Runtime.InteropServices;

namespace TokenManager.Daemon.Platform;

/// <summary>The few calls for which .NET has no wrapper.</summary>
internal static unsafe partial class Libc
{
    public const int ERANGE = 34;

    private const string Library = "libc.so.6";

    [LibraryImport(Library, EntryPoint = "getpwuid_r")]
    public static partial int GetPasswdByUid(uint uid, Passwd* entry, byte* buffer, nuint size, Passwd** found);

    [LibraryImport(Library, EntryPoint = "getpwnam_r", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int GetPasswdByName(string name, Passwd* entry, byte* buffer, nuint size, Passwd** found);

    [LibraryImport(Library, EntryPoint = "getgrnam_r", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int GetGroupByName(string name, Group* entry, byte* buffer, nuint size, Group** found);

    [LibraryImport(Library, EntryPoint = "getgrouplist", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int GetGroupList(string user, uint group, uint* groups, int* count);

    public static long OpenFileLimit()
    {
        const int RLIMIT_NOFILE = 7;
        var softAndHard = stackalloc long[2];
        return GetLimit(RLIMIT_NOFILE, softAndHard) == 0 && softAndHard[0] > 0 ? softAndHard[0] : int.MaxValue;
    }

    [LibraryImport(Library, EntryPoint = "getrlimit")]
    private static partial int GetLimit(int resource, long* softAndHard);

    [LibraryImport(Library, EntryPoint = "geteuid")]
    public static partial uint GetEffectiveUid();

    [LibraryImport(Library, EntryPoint = "initgroups", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    public static partial int InitGroups(string user, uint group);

    [LibraryImport(Library, EntryPoint = "setgid", SetLastError = true)]
    public static partial int SetGid(uint gid);

    [LibraryImport(Library, EntryPoint = "setuid", SetLastError = true)]
    public static partial int SetUid(uint uid);

    [LibraryImport(Library, EntryPoint = "prctl")]
    public static partial int Prctl(int option, nuint second, nuint third, nuint fourth, nuint fifth);

    [LibraryImport(Library, EntryPoint = "fcntl")]
    public static partial int Fcntl(int descriptor, int command, int argument);

    /// <summary>True if the path itself, not what it links to, is a socket.</summary>
    public static bool IsSocket(string path)
    {
        const int AT_FDCWD = -100,
        AT_SYMLINK_NOFOLLOW = 0x100,
        STATX_TYPE = 1,
        ModeOffset = 28,
        S_IFMT = 0xF000,
        S_IFSOCK = 0xC000;
        var status = stackalloc byte[256];
        return Statx(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, STATX_TYPE, status) == 0
            && (*(ushort*)(status + ModeOffset) & S_IFMT) == S_IFSOCK;
    }

    /// <returns>Null if the path cannot be looked at.</returns>
    public static uint? OwnerOf(string path)
    {
        const int AT_FDCWD = -100, STATX_UID = 8, UidOffset = 20;
        var status = stackalloc byte[256];
        return Statx(AT_FDCWD, path, 0, STATX_UID, status) == 0 ? *(uint*)(status + UidOffset) : null;
    }

    [LibraryImport(Library, EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Statx(int folder, string path, int flags, uint wanted, byte* status);

    [StructLayout(LayoutKind.Sequential)]
    public struct Passwd
    {
        public byte* Name;
        public byte* Password;
        public uint Uid;
        public uint Gid;
        public byte* Gecos;
        public byte* Home;
        public byte* Shell;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct Group
    {
        public byte* Name;
        public byte* Password;
        public uint Gid;
        public byte** Members;
    }
}
