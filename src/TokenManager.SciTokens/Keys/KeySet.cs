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

    private readonly AsymmetricSignatureProvider[] keys;

    private KeySet(AsymmetricSignatureProvider[] keys, JsonElement source) => (this.keys, Source) = (keys, source);

    public static KeySet Empty { get; } = new([], default);

    /// <summary>The set as the issuer published it.</summary>
    public JsonElement Source { get; }

    public bool IsEmpty => keys.Length == 0;

    /// <summary>Reads a JSON Web Key Set. Malformed and unsupported keys are skipped, so that the others can be used.</summary>
    /// <exception cref="FormatException">It is not a key set.</exception>
    public static KeySet Read(JsonElement set) =>
        set.ValueKind == JsonValueKind.Object && set.TryGetProperty("keys", out var list)
        && list.ValueKind == JsonValueKind.Array && list.GetArrayLength() <= MaxKeys
            ? new([.. list.EnumerateArray().Select(ReadKey).OfType<AsymmetricSignatureProvider>()], set)
            : throw new FormatException($"it is not a JSON Web Key Set of at most {MaxKeys} keys");

    /// <param name="keyId">Null matches every key of the algorithm.</param>
    public AsymmetricSignatureProvider[] Find(string algorithm, string? keyId) =>
        [.. keys.Where(k => k.Algorithm == algorithm && (keyId is null || k.Key.KeyId == keyId))];

    private static AsymmetricSignatureProvider? ReadKey(JsonElement key)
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
                    return new(new ECDsaSecurityKey(ec) { KeyId = Text("kid") }, SecurityAlgorithms.EcdsaSha256);
                case ("sig", "RSA", null or SecurityAlgorithms.RsaSha256) when Bytes("n") is not [] && Bytes("e") is not []:
                    var rsa = RSA.Create(new RSAParameters { Modulus = Bytes("n"), Exponent = Bytes("e") });
                    return rsa.KeySize < MinRsaBits
                        ? null
                        : new(new RsaSecurityKey(rsa) { KeyId = Text("kid") }, SecurityAlgorithms.RsaSha256);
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
