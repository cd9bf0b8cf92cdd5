using System.Buffers;
using System.Security.Cryptography;
using Microsoft.Net.Http.Headers;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Gate.Nginx;

/// <summary>RFC 3230's Want-Digest and Digest, with which grid clients check a transfer for damage.</summary>
internal static class Checksums
{
    private const string Adler32 = "adler32";

    private static readonly Dictionary<string, HashAlgorithmName> Hashes = new()
    {
        ["md5"] = HashAlgorithmName.MD5,
        ["sha"] = HashAlgorithmName.SHA1,
        ["sha-256"] = HashAlgorithmName.SHA256,
        ["sha-512"] = HashAlgorithmName.SHA512,
    };

    /// <summary>The known algorithm that the client prefers, or null.</summary>
    public static string? Choose(string? wantDigest) =>
        wantDigest is not null && StringWithQualityHeaderValue.TryParseList([wantDigest], out var wanted)
            ? wanted.Where(choice => choice.Quality != 0)
                .OrderByDescending(choice => choice.Quality ?? 1)
                .Select(choice => choice.Value.ToString().ToLowerInvariant())
                .FirstOrDefault(name => name == Adler32 || Hashes.ContainsKey(name))
            : null;

    /// <summary>The value of the Digest header.</summary>
    public static async Task<string> ComputeAsync(SafeFileHandle file, string algorithm, CancellationToken cancellation)
    {
        if (algorithm == Adler32)
        {
            var checksum = 1u;
            await ReadAsync(file, bytes => checksum = AddToAdler32(checksum, bytes), cancellation);
            return $"{algorithm}={checksum:x8}";
        }

        using var hash = IncrementalHash.CreateHash(Hashes[algorithm]);
        await ReadAsync(file, hash.AppendData, cancellation);
        return $"{algorithm}={Convert.ToBase64String(hash.GetHashAndReset())}";
    }

    // Each read goes to the back of the thread pool's queue, so a large file does not hold up other requests.
    private static async Task ReadAsync(SafeFileHandle file, Action<ReadOnlySpan<byte>> take, CancellationToken cancellation)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(256 * 1024);
        for (var offset = 0L; await RandomAccess.ReadAsync(file, buffer.Memory, offset, cancellation) is > 0 and var count;)
        {
            take(buffer.Memory.Span[..count]);
            offset += count;
        }
    }

    // RFC 1950 section 8.2. In 64 bits, the sums of one buffer cannot overflow.
    private static uint AddToAdler32(uint checksum, ReadOnlySpan<byte> bytes)
    {
        const uint Modulus = 65521;
        var (low, high) = ((ulong)checksum & 0xffff, (ulong)checksum >> 16);
        foreach (var value in bytes)
        {
            low += value;
            high += low;
        }

        return (uint)(((high % Modulus) << 16) | (low % Modulus));
    }
}
