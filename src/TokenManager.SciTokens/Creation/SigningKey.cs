using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Microsoft.IdentityModel.Tokens;

namespace TokenManager.SciTokens;

/// <summary>An issuer's private key: P-256 for ES256, or RSA for RS256. It prints its id, never its secret.</summary>
public sealed class SigningKey : IDisposable
{
    /// <summary>ECDSA on P-256 with SHA-256.</summary>
    public const string ES256 = SecurityAlgorithms.EcdsaSha256;

    /// <summary>RSA PKCS #1 v1.5 with SHA-256.</summary>
    public const string RS256 = SecurityAlgorithms.RsaSha256;

    private readonly AsymmetricAlgorithm pair;

    /// <param name="pair">An <see cref="ECDsa"/> or an <see cref="RSA"/>, which is disposed of with this key.</param>
    /// <param name="id">The <c>kid</c>. By default it is derived from the public key.</param>
    /// <exception cref="ArgumentException">It is neither a P-256 key nor an RSA key of 2048 bits or more.</exception>
    public SigningKey(AsymmetricAlgorithm pair, string? id = null)
    {
        (SecurityKey Key, string Algorithm) kind = pair switch
        {
            ECDsa ec when ec.ExportParameters(false).Curve.Oid?.Value == ECCurve.NamedCurves.nistP256.Oid.Value =>
                (new ECDsaSecurityKey(ec), ES256),
            RSA { KeySize: >= KeySet.MinRsaBits } rsa => (new RsaSecurityKey(rsa), RS256),
            _ => throw new ArgumentException($"A signing key must be P-256, or RSA of {KeySet.MinRsaBits} bits or more."),
        };
        this.pair = pair;
        kind.Key.KeyId = id ?? Base64Url.EncodeToString(SHA256.HashData(pair.ExportSubjectPublicKeyInfo()).AsSpan(0, 12));

        // The default factory's process-wide cache could return a signer made from a disposed copy of the same key.
        kind.Key.CryptoProviderFactory = new() { CacheSignatureProviders = false };
        Credentials = new(kind.Key, kind.Algorithm);
    }

    /// <summary>The <c>kid</c> of its tokens and of its entry in the key set.</summary>
    public string Id => Credentials.Kid;

    /// <summary><see cref="ES256"/> or <see cref="RS256"/>.</summary>
    public string Algorithm => Credentials.Algorithm;

    internal SigningCredentials Credentials { get; }

    /// <summary>Makes a new key. RSA keys have 3072 bits.</summary>
    /// <exception cref="ArgumentException">The algorithm is neither ES256 nor RS256.</exception>
    public static SigningKey Generate(string algorithm = ES256) => algorithm switch
    {
        ES256 => new(ECDsa.Create(ECCurve.NamedCurves.nistP256)),
        RS256 => new(RSA.Create(3072)),
        _ => throw new ArgumentException($"The algorithm must be {ES256} or {RS256}.", nameof(algorithm)),
    };

    /// <summary>Reads an unencrypted private key, as OpenSSL or <see cref="RevealPem"/> writes it.</summary>
    /// <exception cref="FormatException">The text holds no such key, or one of the wrong kind.</exception>
    public static SigningKey FromPem(string pem, string? id = null)
    {
        foreach (var create in new Func<AsymmetricAlgorithm>[] { ECDsa.Create, RSA.Create })
        {
            var pair = create();
            try
            {
                pair.ImportFromPem(pem.TrimStart('\uFEFF'));

                // A public key imports just as well, and would fail only at the first token.
                CryptographicOperations.ZeroMemory(pair.ExportPkcs8PrivateKey());
                return new(pair, id);
            }
            catch (Exception e) when (e is ArgumentException or CryptographicException)
            {
                pair.Dispose();
            }
        }

        throw new FormatException(
            $"it is not one unencrypted private key in PEM form, either P-256 or RSA of {KeySet.MinRsaBits} bits or more");
    }

    /// <summary>The JSON Web Key Set of the keys' public halves: what an issuer publishes, or a server pins.</summary>
    public static string PublicKeySet(params IEnumerable<SigningKey> keys) =>
        new JsonObject { ["keys"] = new JsonArray([.. keys.Select(key => key.PublicHalf())]) }.ToJsonString();

    /// <summary>The public key, as a DER SubjectPublicKeyInfo.</summary>
    public byte[] ExportPublicKey() => pair.ExportSubjectPublicKeyInfo();

    /// <summary>The private key, as unencrypted PKCS #8.</summary>
    public string RevealPem() => pair.ExportPkcs8PrivateKeyPem();

    public void Dispose() => pair.Dispose();

    public override string ToString() => $"<{Algorithm} key {Id}>";

    private JsonObject PublicHalf()
    {
        var half = new JsonObject { ["kid"] = Id, ["alg"] = Algorithm, ["use"] = "sig" };
        if (pair is ECDsa ec)
        {
            var point = ec.ExportParameters(false).Q;
            (half["kty"], half["crv"]) = ("EC", "P-256");
            (half["x"], half["y"]) = (Base64Url.EncodeToString(point.X), Base64Url.EncodeToString(point.Y));
        }
        else
        {
            var numbers = ((RSA)pair).ExportParameters(false);
            half["kty"] = "RSA";
            (half["n"], half["e"]) = (Base64Url.EncodeToString(numbers.Modulus), Base64Url.EncodeToString(numbers.Exponent));
        }

        return half;
    }
}
