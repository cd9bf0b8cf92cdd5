using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace TokenManager.Kit.Transfer;

/// <summary>Compares files with the checksums that servers give (RFC 3230).</summary>
internal sealed class Checksums
{
    private const string Wanted = "crc32c, adler32;q=0.9, md5;q=0.5, sha-256;q=0.4";

    // XRootD refuses the whole request if it is asked for a checksum and has none configured.
    private readonly ConcurrentDictionary<string, bool> serversWithout = [];

    public bool MayAsk(Uri server) => !serversWithout.ContainsKey(server.Authority);

    public void StopAsking(Uri server) => serversWithout[server.Authority] = true;

    public static void Ask(HttpRequestMessage request) => request.Headers.TryAddWithoutValidation("Want-Digest", Wanted);

    /// <returns>The first checksum of a kind that we know, as NAME=VALUE; null if there is none.</returns>
    public static string? In(HttpResponseMessage response) => response.Headers.NonValidated.TryGetValues("Digest", out var lines)
        ? lines.SelectMany(line => line.Split(',', StringSplitOptions.TrimEntries))
            .FirstOrDefault(entry => entry.ToLowerInvariant().Split('=', 2) is ["crc32c" or "adler32" or "md5" or "sha-256", _])
        : null;

    [SuppressMessage("Security", "CA5351", Justification = "MD5 is what the server gave, and only guards against accidents.")]
    public static bool Match(Stream file, string digest)
    {
        file.Position = 0;
        var (name, given) = (digest.Split('=')[0].ToLowerInvariant(), digest.Split('=', 2)[1]);
        var actual = name switch
        {
            "md5" => MD5.HashData(file),
            "sha-256" => SHA256.HashData(file),
            "adler32" => Fold(file, 1, Adler32),
            _ => [.. Fold(file, uint.MaxValue, Crc32C).Select(part => (byte)~part)],
        };

        // Servers write a checksum in hexadecimal, some without leading zeros, or in base64.
        return given == Convert.ToBase64String(actual)
            || given.PadLeft(actual.Length * 2, '0').Equals(Convert.ToHexString(actual), StringComparison.OrdinalIgnoreCase);
    }

    private static byte[] Fold(Stream file, uint sum, Func<uint, ReadOnlySpan<byte>, uint> add)
    {
        var block = new byte[Math.Clamp(file.Length, 4, 256 * 1024)];
        while (file.Read(block) is > 0 and var count)
        {
            sum = add(sum, block.AsSpan(0, count));
        }

        BinaryPrimitives.WriteUInt32BigEndian(block, sum);
        return block[..4];
    }

    private static uint Crc32C(uint sum, ReadOnlySpan<byte> data)
    {
        foreach (var word in MemoryMarshal.Cast<byte, ulong>(data))
        {
            sum = BitOperations.Crc32C(sum, word);
        }

        foreach (var last in data[(data.Length & ~7)..])
        {
            sum = BitOperations.Crc32C(sum, last);
        }

        return sum;
    }

    // In 64 bits, neither sum can overflow within one block.
    private static uint Adler32(uint sum, ReadOnlySpan<byte> data)
    {
        ulong low = sum & 0xffff, high = sum >> 16;
        foreach (var next in data)
        {
            high += low += next;
        }

        return (uint)((high % 65521 << 16) | (low % 65521));
    }
}
