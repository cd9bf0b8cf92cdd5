using System.Runtime.InteropServices;

namespace TokenManager.Cli;

internal enum Signal
{
    HangUp = 1,
    Interrupt = 2,
    Quit = 3,
    User1 = 10,
    User2 = 12,
    Pipe = 13,
    Terminate = 15,
    Child = 17,
}

// Signals and processes. System.Diagnostics.Process would hand on an ignored SIGPIPE, look for a command
// beside tokenctl before PATH, and mangle arguments that are not UTF-8.
internal static partial class Libc
{
    public const int NotExecutable = 8;
    public const int Unblock = 1;
    public const int SetMask = 2;
    public const int NoHang = 1;
    public const int SentByKernel = 0x80;
    public const short SpawnWithDefaultsAndMask = 0x04 | 0x08;
    public const nint DefaultAction = 0;
    public const nint IgnoreAction = 1;

    /// <summary>Room for any of sigset_t, siginfo_t, struct sigaction and posix_spawnattr_t.</summary>
    public static byte[] NewStruct() => new byte[512];

    public static byte[] NewSignalSet(params IEnumerable<Signal> signals)
    {
        var set = NewStruct();
        BitConverter.TryWriteBytes(set, signals.Aggregate(0UL, (bits, signal) => bits | (1UL << ((int)signal - 1))));
        return set;
    }

    [LibraryImport("libc")]
    public static partial int sigprocmask(int how, ReadOnlySpan<byte> set, Span<byte> old);

    [LibraryImport("libc")]
    public static partial int sigaction(Signal signal, nint action, Span<byte> old);

    [LibraryImport("libc")]
    public static partial nint signal(Signal signal, nint action);

    [LibraryImport("libc")]
    public static partial Signal sigwaitinfo(ReadOnlySpan<byte> set, Span<byte> info);

    [LibraryImport("libc")]
    public static partial int kill(int process, Signal signal);

    [LibraryImport("libc")]
    public static partial int raise(Signal signal);

    [LibraryImport("libc")]
    public static partial int getpgid(int process);

    [LibraryImport("libc")]
    public static partial int waitpid(int process, out int status, int options);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    public static partial int execv(string path, ReadOnlySpan<nint> arguments);

    [LibraryImport("libc")]
    public static partial int posix_spawnattr_init(Span<byte> attributes);

    [LibraryImport("libc")]
    public static partial int posix_spawnattr_setflags(Span<byte> attributes, short flags);

    [LibraryImport("libc")]
    public static partial int posix_spawnattr_setsigdefault(Span<byte> attributes, ReadOnlySpan<byte> set);

    [LibraryImport("libc")]
    public static partial int posix_spawnp(
        out int id, nint file, nint actions, ReadOnlySpan<byte> attributes, ReadOnlySpan<nint> argv, ReadOnlySpan<nint> envp);
}
