using System.Runtime.InteropServices;

namespace TokenManager.Cli;

/// <summary>The C library, for descriptors and terminals. The numbers are those of Linux on x86-64 and arm64.</summary>
internal static partial class Libc
{
    public const int NoSuchFile = 2;
    public const int Interrupted = 4;
    public const int TryAgain = 11;
    public const int BrokenPipe = 32;
    public const short PollIn = 1;
    public const short PollOut = 4;
    public const nuint GetWindowSize = 0x5413;

    [LibraryImport("libc", SetLastError = true)]
    public static partial nint read(int descriptor, Span<byte> buffer, nint count);

    [LibraryImport("libc", SetLastError = true)]
    public static partial nint write(int descriptor, ReadOnlySpan<byte> buffer, nint count);

    [LibraryImport("libc", SetLastError = true)]
    public static partial int poll(ref PollRequest request, nuint count, int timeout);

    [LibraryImport("libc")]
    public static partial int isatty(int descriptor);

    [LibraryImport("libc")]
    public static partial int ioctl(int descriptor, nuint request, out WindowSize size);

    [LibraryImport("libc")]
    public static partial int tcgetattr(int descriptor, Span<byte> settings);

    [LibraryImport("libc")]
    public static partial int tcsetattr(int descriptor, int when, ReadOnlySpan<byte> settings);

    public readonly record struct PollRequest(int Descriptor, short Events, short Happened);

    public readonly record struct WindowSize(ushort Rows, ushort Columns, ushort PixelsAcross, ushort PixelsDown);
}
