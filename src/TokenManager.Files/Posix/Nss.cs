using System.Runtime.InteropServices;

namespace TokenManager.Files.Posix;

public sealed record UnixUser(string Name, uint Uid, uint Gid);

/// <summary>
/// Looks accounts and groups up through the C library, and so through LDAP or SSSD where a site uses them. Calls may block.
/// </summary>
/// <remarks>
/// Each method gives null where there is no such entry, and throws <see cref="IOException"/> where it cannot tell.
/// </remarks>
public static unsafe class Nss
{
    private const int LargestEntry = 16 << 20;

    private delegate int Lookup<TEntry>(out TEntry entry, byte* buffer, nuint size, out nint found);

    public static UnixUser? User(uint uid) => Find<Libc.Passwd, UnixUser>(
        (out entry, buffer, size, out found) => Libc.getpwuid_r(uid, out entry, buffer, size, out found), ToUser);

    public static UnixUser? User(string name) => name.Contains('\0') ? null : Find<Libc.Passwd, UnixUser>(
        (out entry, buffer, size, out found) => Libc.getpwnam_r(name, out entry, buffer, size, out found), ToUser);

    public static uint? Group(string name) => Find<Libc.Group, uint?>(
        (out entry, buffer, size, out found) => Libc.getgrnam_r(name, out entry, buffer, size, out found), entry => entry.Gid);

    /// <summary>The account's groups as the directory has them now, not as its process had them at login.</summary>
    public static uint[] GroupsOf(UnixUser user)
    {
        for (var count = 64; ;)
        {
            var groups = new uint[count];
            if (Libc.getgrouplist(user.Name, user.Gid, groups, ref count) >= 0)
            {
                return groups[..count];
            }
        }
    }

    private static UnixUser ToUser(Libc.Passwd entry) => new(Marshal.PtrToStringUTF8(entry.Name)!, entry.Uid, entry.Gid);

    // An entry points into the buffer, so it is converted while the buffer is still pinned.
    private static TResult? Find<TEntry, TResult>(Lookup<TEntry> lookup, Func<TEntry, TResult> convert)
    {
        for (var size = 1024; ; size *= 4)
        {
            fixed (byte* buffer = new byte[size])
            {
                switch (lookup(out var entry, buffer, (nuint)size, out var found))
                {
                    case 0 when found != 0:
                        return convert(entry);
                    case 0 or Libc.ENOENT or Libc.ESRCH:
                        return default;
                    case Libc.ERANGE when size < LargestEntry:
                        continue;
                    case var error:
                        throw new IOException(Marshal.GetPInvokeErrorMessage(error));
                }
            }
        }
    }
}
