using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.Kit.Processes;

/// <summary>Arguments or an environment for exec and spawn. They are bytes, because they need not be UTF-8.</summary>
public sealed class CStrings : IDisposable
{
    public CStrings(IEnumerable<byte[]> items) => Pointers = [.. items.Select(Copy), 0];

    /// <summary>One for each item, then a null pointer.</summary>
    public nint[] Pointers { get; }

    public static List<byte[]> OwnArguments() => Split("/proc/self/cmdline");

    public static List<byte[]> OwnEnvironment() => Split("/proc/self/environ");

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    public static byte[][] Shell(string line) => [Bytes("/bin/sh"), Bytes("-c"), Bytes(line)];

    public void Dispose() => Array.ForEach(Pointers, Marshal.FreeHGlobal);

    // Latin-1 maps bytes to characters and back without loss.
    private static List<byte[]> Split(string path) =>
        [.. Encoding.Latin1.GetString(File.ReadAllBytes(path)).Split('\0').SkipLast(1).Select(Encoding.Latin1.GetBytes)];

    private static nint Copy(byte[] item)
    {
        var pointer = Marshal.AllocHGlobal(item.Length + 1);
        Marshal.Copy([.. item, (byte)0], 0, pointer, item.Length + 1);
        return pointer;
    }
}
