using System.Security.Cryptography;

namespace TokenManager.Files.Encryption;

/// <summary>One line of a master key file: an AES-256-GCM key that wraps other keys, and nothing else.</summary>
public sealed class WrappingKey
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

    public static WrappingKey Generate() => new(RandomNumberGenerator.GetBytes(KeySize));

    /// <summary>Reads a master key file: one base64 key a line, of which the first is current, and comments after #.</summary>
    /// <param name="malformed">Makes the error, from its cause.</param>
    public static List<WrappingKey> ReadFile(string path, Func<string, BadInputException> malformed)
    {
        var keys = new List<WrappingKey>();
        var lines = SecretFile.Read(path).ReplaceLineEndings("\n").Split('\n', StringSplitOptions.TrimEntries);
        foreach (var line in lines.Where(line => line is not ("" or ['#', ..])))
        {
            var key = new byte[KeySize];
            keys.Add(Convert.TryFromBase64String(line, key, out var size) && size == KeySize
                ? new WrappingKey(key)
                : throw malformed($"key {keys.Count + 1} is not {KeySize} bytes in base64"));
        }

        return keys.Count > 0 ? keys : throw malformed("it holds no key");
    }

    public string Reveal() => Convert.ToBase64String(key);

    /// <param name="context">Associated data: unwrapping needs the same, so one key cannot be put in another's place.</param>
    /// <returns>The nonce, the tag and the ciphertext, in that order.</returns>
    public byte[] Wrap(ReadOnlySpan<byte> plain, ReadOnlySpan<byte> context)
    {
        var wrapped = new byte[NonceSize + TagSize + plain.Length];
        var nonce = wrapped.AsSpan(0, NonceSize);
        RandomNumberGenerator.Fill(nonce);
        using var aes = new AesGcm(key, TagSize);
        aes.Encrypt(nonce, plain, wrapped.AsSpan(NonceSize + TagSize), wrapped.AsSpan(NonceSize, TagSize), context);
        return wrapped;
    }

    /// <exception cref="CryptographicException">This key did not wrap exactly these bytes.</exception>
    public byte[] Unwrap(ReadOnlySpan<byte> wrapped, ReadOnlySpan<byte> context)
    {
        if (wrapped.Length < NonceSize + TagSize)
        {
            throw new CryptographicException("the wrapped key is cut short");
        }

        var plain = new byte[wrapped.Length - NonceSize - TagSize];
        using var aes = new AesGcm(key, TagSize);
        aes.Decrypt(wrapped[..NonceSize], wrapped[(NonceSize + TagSize)..], wrapped.Slice(NonceSize, TagSize), plain, context);
        return plain;
    }
}
