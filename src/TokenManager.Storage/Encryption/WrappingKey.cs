using System.Security.Cryptography;

namespace TokenManager.Storage.Encryption;

/// <summary>One line of the master key file: an AES-256-GCM key that wraps data keys, and nothing else.</summary>
internal sealed class WrappingKey
{
    private const int KeySize = 32;
    private const int NonceSize = 12;
    private const int TagSize = 16;

    private readonly byte[] key;

    private WrappingKey(byte[] key)
    {
        this.key = key;
        Id = Convert.ToHexStringLower(HMACSHA256.HashData(key, "token-manager master key id"u8), 0, 6);
    }

    /// <summary>Names the key in the store and in messages without giving it away.</summary>
    public string Id { get; }

    private static ReadOnlySpan<byte> Context => "token-manager data key"u8;

    public static WrappingKey Generate() => new(RandomNumberGenerator.GetBytes(KeySize));

    public static WrappingKey? Parse(string line)
    {
        var key = new byte[KeySize];
        return Convert.TryFromBase64String(line, key, out var size) && size == KeySize ? new WrappingKey(key) : null;
    }

    public string Reveal() => Convert.ToBase64String(key);

    /// <returns>The nonce, the tag and the ciphertext, in that order.</returns>
    public byte[] Wrap(ReadOnlySpan<byte> plain)
    {
        var wrapped = new byte[NonceSize + TagSize + plain.Length];
        var nonce = wrapped.AsSpan(0, NonceSize);
        RandomNumberGenerator.Fill(nonce);
        using var aes = new AesGcm(key, TagSize);
        aes.Encrypt(nonce, plain, wrapped.AsSpan(NonceSize + TagSize), wrapped.AsSpan(NonceSize, TagSize), Context);
        return wrapped;
    }

    /// <exception cref="CryptographicException">This key did not wrap exactly these bytes.</exception>
    public byte[] Unwrap(ReadOnlySpan<byte> wrapped)
    {
        if (wrapped.Length < NonceSize + TagSize)
        {
            throw new CryptographicException("the wrapped key is cut short");
        }

        var plain = new byte[wrapped.Length - NonceSize - TagSize];
        using var aes = new AesGcm(key, TagSize);
        aes.Decrypt(wrapped[..NonceSize], wrapped[(NonceSize + TagSize)..], wrapped.Slice(NonceSize, TagSize), plain, Context);
        return plain;
    }
}
