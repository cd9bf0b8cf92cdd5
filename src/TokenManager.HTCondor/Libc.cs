using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.HTCondor;

/// <summary>The C library. The numbers are those of Linux on x86-64 and arm64.</summary>
internal static partial class Libc
{
    public const int BufferTooSmall = 34;
    public const int PipeSignal = 13;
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

    /// <summary>A C string, which is never freed, from a text in which each character stands for one byte.</summary>
    public static nint FromBytes(string bytes)
    {
        var text = Marshal.AllocHGlobal(bytes.Length + 1);
        Marshal.Copy(Encoding.Latin1.GetBytes($"{bytes}\0"), 0, text, bytes.Length + 1);
        return text;
    }

    [LibraryImport("libc")]
    public static partial int isatty(int descriptor);

    /// <summary>Environment.SetEnvironmentVariable does not reach OpenSSL.</summary>
    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int setenv(string name, string value, int overwrite);

    [LibraryImport("libc")]
    public static partial nint signal(int signal, nint action);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int mkfifo(string path, UnixFileMode mode);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int execv(nint path, ReadOnlySpan<nint> arguments);

    [LibraryImport("libc")]
    public static partial int chmod(nint path, UnixFileMode mode);

    [LibraryImport("libc")]
    private static unsafe partial int getpwuid_r(uint id, nint* entry, byte* strings, nint size, out nint found);
}
