using System.Runtime.InteropServices;

namespace TokenManager.Files.Posix;

// Signals and processes.
public static partial class Libc
{
    public const int SIG_UNBLOCK = 1, SIG_SETMASK = 2, WNOHANG = 1, SI_KERNEL = 0x80;
    public const short POSIX_SPAWN_SETSIGDEF = 0x04, POSIX_SPAWN_SETSIGMASK = 0x08;
    public const nint SIG_DFL = 0, SIG_IGN = 1;

    /// <summary>Forbids core dumps, and debuggers under the same account.</summary>
    public static void MakeUndumpable()
    {
        const int PR_SET_DUMPABLE = 4;
        _ = prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
    }

    public static long OpenFileLimit()
    {
        const int RLIMIT_NOFILE = 7;
        Span<long> softAndHard = stackalloc long[2];
        return getrlimit(RLIMIT_NOFILE, softAndHard) == 0 && softAndHard[0] > 0 ? softAndHard[0] : int.MaxValue;
    }

    /// <summary>Room for any of sigset_t, siginfo_t, struct sigaction and posix_spawnattr_t.</summary>
    public static byte[] NewStruct() => new byte[512];

    public static byte[] NewSignalSet(params IEnumerable<UnixSignal> signals)
    {
        var set = NewStruct();
        BitConverter.TryWriteBytes(set, signals.Aggregate(0UL, (bits, signal) => bits | (1UL << ((int)signal - 1))));
        return set;
    }

    [LibraryImport("libc")]
    public static partial int sigprocmask(int how, ReadOnlySpan<byte> set, Span<byte> old);

    [LibraryImport("libc")]
    public static partial int sigaction(UnixSignal signal, nint action, Span<byte> old);

    [LibraryImport("libc")]
    public static partial nint signal(UnixSignal signal, nint action);

    [LibraryImport("libc")]
    public static partial UnixSignal sigwaitinfo(ReadOnlySpan<byte> set, Span<byte> info);

    [LibraryImport("libc")]
    public static partial int kill(int process, UnixSignal signal);

    [LibraryImport("libc")]
    public static partial int raise(UnixSignal signal);

    [LibraryImport("libc")]
    public static partial int getpgid(int process);

    [LibraryImport("libc")]
    public static partial int setsid();

    [LibraryImport("libc")]
    public static partial int waitpid(int process, out int status, int options);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int execv(nint path, ReadOnlySpan<nint> arguments);

    [LibraryImport("libc")]
    public static partial int posix_spawnattr_init(Span<byte> attributes);

    [LibraryImport("libc")]
    public static partial int posix_spawnattr_setflags(Span<byte> attributes, short flags);

    [LibraryImport("libc")]
    public static partial int posix_spawnattr_setsigdefault(Span<byte> attributes, ReadOnlySpan<byte> set);

    [LibraryImport("libc")]
    public static partial int posix_spawnp(
        out int id, nint file, nint actions, ReadOnlySpan<byte> attributes, ReadOnlySpan<nint> argv, ReadOnlySpan<nint> envp);

    /// <summary>Environment.SetEnvironmentVariable does not reach native libraries such as OpenSSL.</summary>
    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int setenv(string name, string value, int overwrite);

    [LibraryImport("libc")]
    public static partial uint alarm(uint seconds);

    [LibraryImport("libc")]
    private static partial int prctl(int option, nuint second, nuint third, nuint fourth, nuint fifth);

    [LibraryImport("libc")]
    private static partial int getrlimit(int resource, Span<long> softAndHard);
}
