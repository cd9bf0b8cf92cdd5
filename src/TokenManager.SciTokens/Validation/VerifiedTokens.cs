using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace TokenManager.SciTokens;

/// <summary>
/// Remembers which keys vouched for recent tokens, because a job sends the same one with every request.
/// It holds digests, never tokens, in a table of fixed size where a newcomer takes the place of whatever was there.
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

    /// <param name="Keys">The entry counts only while this very set is in force: a withdrawn key takes its tokens along.</param>
    public sealed record Entry(byte[] Digest, TokenClaims Claims, KeySet Keys);
}
