using System.Runtime.InteropServices;

namespace TokenManager.HTCondor;

/// <summary>The C library. The numbers are those of Linux on x86-64 and arm64.</summary>
internal static partial class Libc
{
    public const int NoSuchFile = 2;
    public const int BufferTooSmall = 34;
    public const int PipeSignal = 13;
    public const int StackFaultSignal = 16;
    public const nint DefaultAction = 0;

    /// <returns>Null if no account has this id.</returns>
    public static unsafe string? AccountName(uint id)
    {
        var entry = stackalloc nint[8];
        for (var size = 4096; size <= 1 << 20; size *= 4)
        {
            fixed (byte* strings = new byte[size])
            {
                if (getpwuid_r(id, entry, strings, size, out var found) != BufferTooSmall)
                {
                    return found == 0 ? null : Marshal.PtrToStringUTF8(entry[0]);
                }
            }
        }

        return null;
    }

    [LibraryImport("libc")]
    public static partial int isatty(int descriptor);

    /// <summary>Environment.SetEnvironmentVariable reaches neither OpenSSL nor a program that replaces this one.</summary>
    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int setenv(string name, string value, int overwrite);

    [LibraryImport("libc")]
    public static partial nint signal(int signal, nint action);

    [LibraryImport("libc")]
    public static partial int getppid();

    [LibraryImport("libc")]
    public static partial int kill(int process, int signal);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int execv(nint path, ReadOnlySpan<nint> arguments);

    [LibraryImport("libc")]
    public static partial int chmod(nint path, UnixFileMode mode);

    [LibraryImport("libc")]
    private static unsafe partial int getpwuid_r(uint id, nint* entry, byte* strings, nint size, out nint found);
}
