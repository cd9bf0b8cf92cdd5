using System.Runtime.InteropServices;

namespace TokenManager.Files.Posix;

// Descriptors and terminals.
public static partial class Libc
{
    public const short POLLIN = 1, POLLOUT = 4;
    public const nuint TIOCGWINSZ = 0x5413;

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
