using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;

namespace TokenManager.OAuth.Settings;

/// <summary>The private key with which our client proves itself (<c>private_key_jwt</c>).</summary>
public sealed class ClientKey
{
    private static readonly JsonWebTokenHandler Handler = new() { SetDefaultTimesOnTokenCreation = false };

    // The library's process-wide cache would keep a key alive after a reload has replaced it.
    private static readonly CryptoProviderFactory Uncached = new() { CacheSignatureProviders = false };

    private readonly AsymmetricAlgorithm key;
    private readonly string algorithm;
    private readonly Lock gate = new();

    private ClientKey(AsymmetricAlgorithm key, string algorithm) => (this.key, this.algorithm) = (key, algorithm);

    /// <summary>A digest of the public half.</summary>
    public string Fingerprint => Convert.ToHexStringLower(SHA256.HashData(key.ExportSubjectPublicKeyInfo()));

    public static bool TryParse(string pem, [NotNullWhen(true)] out ClientKey? key, [NotNullWhen(false)] out string? problem)
    {
        key = (Import(RSA.Create(), pem) ?? Import(ECDsa.Create(), pem)) switch
        {
            RSA { KeySize: >= 2048 } rsa => new ClientKey(rsa, "RS256"),
            ECDsa ec => ec.ExportParameters(includePrivateParameters: false).Curve.Oid?.Value switch
            {
                "1.2.840.10045.3.1.7" => new ClientKey(ec, "ES256"),
                "1.3.132.0.34" => new ClientKey(ec, "ES384"),
                "1.3.132.0.35" => new ClientKey(ec, "ES512"),
                _ => null,
            },
            _ => null,
        };
        problem = key is null
            ? "it must hold one unencrypted private key in PEM form: RSA of 2048 bits or more, or EC on P-256, P-384 or P-521"
            : null;
        return key is not null;
    }

    /// <summary>A signed JWT with these claims.</summary>
    /// <param name="keyId">The header's <c>kid</c>, if it is to have one.</param>
    internal string Sign(JsonObject claims, string? keyId)
    {
        SecurityKey signer = key is RSA rsa ? new RsaSecurityKey(rsa) : new ECDsaSecurityKey((ECDsa)key);
        (signer.KeyId, signer.CryptoProviderFactory) = (keyId, Uncached);
        lock (gate)
        {
            return Handler.CreateToken(claims.ToJsonString(), new SigningCredentials(signer, algorithm));
        }
    }

    private static AsymmetricAlgorithm? Import(AsymmetricAlgorithm key, string pem)
    {
        try
        {
            key.ImportFromPem(pem);

            // A public key imports as well, and fails only here.
            CryptographicOperations.ZeroMemory(key.ExportPkcs8PrivateKey());
            return key;
        }
        catch (Exception e) when (e is ArgumentException or CryptographicException)
        {
            key.Dispose();
            return null;
        }
    }
}
