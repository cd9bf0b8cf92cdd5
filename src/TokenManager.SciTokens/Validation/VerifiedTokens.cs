using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace TokenManager.SciTokens;

/// <summary>
/// Caches which key set verified each recent token, because a job sends the same token with every request. It is a direct-mapped
/// table of fixed size, and holds digests, never tokens.
/// </summary>
internal sealed class VerifiedTokens
{
    private const int Places = 8192;
    private const int MaxLength = 2048;

    private readonly Entry?[] table = new Entry?[Places];

    /// <summary>Null for a token that is too long to be worth the memory.</summary>
    public static byte[]? DigestOf(string token) =>
        token.Length <= MaxLength ? SHA256.HashData(MemoryMarshal.AsBytes(token.AsSpan())) : null;

    public Entry? Find(byte[]? digest) =>
        digest is not null && Volatile.Read(ref Place(digest)) is { } entry && entry.Digest.AsSpan().SequenceEqual(digest)
            ? entry
            : null;

    public void Add(byte[]? digest, TokenClaims claims, KeySet keys)
    {
        if (digest is not null)
        {
            Volatile.Write(ref Place(digest), new(digest, claims, keys));
        }
    }

    private ref Entry? Place(byte[] digest) => ref table[BitConverter.ToUInt32(digest) % Places];

    /// <param name="Keys">
    /// The entry is valid only while this key set is current, so withdrawing a key invalidates its tokens.
    /// </param>
    public sealed record Entry(byte[] Digest, TokenClaims Claims, KeySet Keys);
}
