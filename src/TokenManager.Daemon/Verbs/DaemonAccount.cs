using System.Runtime.InteropServices;

namespace TokenManager.Daemon.Verbs;

/// <summary>The account that runs the daemon, which is the one that owns the store's folder.</summary>
internal static class DaemonAccount
{
    /// <summary>
    /// Root can read a secret that the daemon cannot, so a check by root gives root up for good. Not where systemd's
    /// credentials are named, which the daemon does not read from where root does.
    /// </summary>
    /// <returns>True if this process is now that account.</returns>
    public static bool Become(string stateDir)
    {
        if (Libc.geteuid() != 0
            || Environment.GetEnvironmentVariable("CREDENTIALS_DIRECTORY") is not null
            || FileStatus.Of(stateDir)?.Uid is not (> 0 and var uid)
            || Nss.User(uid) is not { } user)
        {
            return false;
        }

        return Libc.initgroups(user.Name, user.Gid) == 0
            && Libc.setresgid(user.Gid, user.Gid, user.Gid) == 0 && Libc.setresuid(uid, uid, uid) == 0
            ? true
            : throw new BadInputException(
                $"cannot become {user.Name}, who owns {stateDir}: {Marshal.GetLastPInvokeErrorMessage()}",
                "run this as that account");
    }
}
