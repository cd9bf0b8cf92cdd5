using System.Runtime.InteropServices;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Accounts;

internal sealed record UnixUser(string Name, uint Uid, uint Gid);

/// <summary>
/// Looks accounts and groups up through the C library, and so through LDAP or SSSD where a site uses them. Calls may block.
/// </summary>
/// <remarks>
/// Each method gives null where there is no such entry, and throws <see cref="IOException"/> where it cannot tell.
/// </remarks>
internal static unsafe class Nss
{
    private const int LargestEntry = 16 << 20;

    private delegate int Lookup(byte* buffer, nuint size);

    public static UnixUser? User(uint uid) =>
        User((entry, buffer, size, found) => Libc.GetPasswdByUid(uid, entry, buffer, size, found));

    public static UnixUser? User(string name) =>
        name.Contains('\0') ? null : User((entry, buffer, size, found) => Libc.GetPasswdByName(name, entry, buffer, size, found));

    public static uint? Group(string name)
    {
        uint? gid = null;
        WithBuffer((buffer, size) =>
        {
            Libc.Group entry;
            Libc.Group* found;
            var error = Libc.GetGroupByName(name, &entry, buffer, size, &found);
            gid = error == 0 && found is not null ? entry.Gid : null;
            return error;
        });
        return gid;
    }

    /// <summary>The account's groups as the directory has them now, not as its process had them at login.</summary>
    public static uint[] GroupsOf(UnixUser user)
    {
        for (var count = 64; ;)
        {
            var groups = new uint[count];
            fixed (uint* first = groups)
            {
                if (Libc.GetGroupList(user.Name, user.Gid, first, &count) >= 0)
                {
                    return groups[..count];
                }
            }
        }
    }

    private delegate int PasswdLookup(Libc.Passwd* entry, byte* buffer, nuint size, Libc.Passwd** found);

    private static UnixUser? User(PasswdLookup lookup)
    {
        UnixUser? user = null;
        WithBuffer((buffer, size) =>
        {
            Libc.Passwd entry;
            Libc.Passwd* found;
            var error = lookup(&entry, buffer, size, &found);
            user = error == 0 && found is not null
                ? new UnixUser(Marshal.PtrToStringUTF8((nint)entry.Name)!, entry.Uid, entry.Gid)
                : null;
            return error;
        });
        return user;
    }

    private static void WithBuffer(Lookup lookup)
    {
        const int ENOENT = 2, ESRCH = 3;
        for (var size = 1024; ; size *= 4)
        {
            fixed (byte* buffer = new byte[size])
            {
                switch (lookup(buffer, (nuint)size))
                {
                    case 0 or ENOENT or ESRCH:
                        return;
                    case Libc.ERANGE when size < LargestEntry:
                        continue;
                    case var error:
                        throw new IOException(Marshal.GetPInvokeErrorMessage(error));
                }
            }
        }
    }
}
