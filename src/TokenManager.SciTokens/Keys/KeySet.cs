using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text.Json;
using Microsoft.IdentityModel.Tokens;

namespace TokenManager.SciTokens;

/// <summary>An issuer's public keys, each tied to the one algorithm that it may verify.</summary>
internal sealed class KeySet
{
    public const int MinRsaBits = 2048;

    private const int MaxKeys = 100;

    private readonly (string Algorithm, SecurityKey Key)[] keys;

    private KeySet((string, SecurityKey)[] keys) => this.keys = keys;

    public static KeySet Empty { get; } = new([]);

    public bool IsEmpty => keys.Length == 0;

    /// <summary>Reads a JSON Web Key Set. Broken keys and other kinds are passed over, not to hide the rest.</summary>
    /// <exception cref="FormatException">It is not a key set.</exception>
    public static KeySet Read(JsonElement set) =>
        set.ValueKind == JsonValueKind.Object && set.TryGetProperty("keys", out var list)
        && list.ValueKind == JsonValueKind.Array && list.GetArrayLength() <= MaxKeys
            ? new([.. list.EnumerateArray().Select(ReadKey).OfType<(string, SecurityKey)>()])
            : throw new FormatException($"it is not a JSON Web Key Set of at most {MaxKeys} keys");

    /// <param name="keyId">Null matches every key of the algorithm.</param>
    public SecurityKey[] Find(string algorithm, string? keyId) =>
        [.. keys.Where(k => k.Algorithm == algorithm && (keyId is null || k.Key.KeyId == keyId)).Select(k => k.Key)];

    private static (string, SecurityKey)? ReadKey(JsonElement key)
    {
        string? Text(string name) => key.TryGetProperty(name, out var value) ? value.GetString() : null;
        byte[] Bytes(string name) => Base64Url.DecodeFromChars(Text(name)).AsSpan().TrimStart((byte)0).ToArray();

        // Some issuers write a coordinate as a number, without its leading zeros.
        byte[] Coordinate(string name) =>
            Bytes(name) is var bytes && bytes.Length < 32 ? [.. new byte[32 - bytes.Length], .. bytes] : bytes;

        try
        {
            switch (Text("use") ?? "sig", Text("kty"), Text("alg"))
            {
                case ("sig", "EC", null or SecurityAlgorithms.EcdsaSha256) when Text("crv") == "P-256":
                    var point = new ECPoint { X = Coordinate("x"), Y = Coordinate("y") };
                    var ec = ECDsa.Create(new ECParameters { Curve = ECCurve.NamedCurves.nistP256, Q = point });
                    return (SecurityAlgorithms.EcdsaSha256, new ECDsaSecurityKey(ec) { KeyId = Text("kid") });
                case ("sig", "RSA", null or SecurityAlgorithms.RsaSha256)
                    when Bytes("n").Length * 8 >= MinRsaBits && Bytes("e") is not []:
                    var rsa = RSA.Create(new RSAParameters { Modulus = Bytes("n"), Exponent = Bytes("e") });
                    return (SecurityAlgorithms.RsaSha256, new RsaSecurityKey(rsa) { KeyId = Text("kid") });
                default:
                    return null;
            }
        }
        catch (Exception e) when (e is FormatException or InvalidOperationException or CryptographicException)
        {
            return null;
        }
    }
}
