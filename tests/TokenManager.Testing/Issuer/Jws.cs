using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>Reads and writes compact JWTs with none of the product's code, so that a fault there cannot hide itself.</summary>
public static class Jws
{
    public static JsonObject Claims(string token) => Part(token, 1);

    internal static string Encode(JsonObject part) => Base64Url.EncodeToString(Encoding.UTF8.GetBytes(part.ToJsonString()));

    internal static bool IsSignedBy(string token, AsymmetricAlgorithm? publicKey)
    {
        var end = token.LastIndexOf('.');
        var (signed, signature) = (Encoding.ASCII.GetBytes(token[..end]), Base64Url.DecodeFromChars(token.AsSpan(end + 1)));
        return (publicKey, (string?)Part(token, 0)["alg"]) switch
        {
            (RSA key, "RS256") => key.VerifyData(signed, signature, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1),
            (ECDsa { KeySize: 256 } key, "ES256") => key.VerifyData(signed, signature, HashAlgorithmName.SHA256),
            (ECDsa { KeySize: 384 } key, "ES384") => key.VerifyData(signed, signature, HashAlgorithmName.SHA384),
            (ECDsa { KeySize: 521 } key, "ES512") => key.VerifyData(signed, signature, HashAlgorithmName.SHA512),
            _ => false,
        };
    }

    private static JsonObject Part(string token, int index) =>
        JsonNode.Parse(Base64Url.DecodeFromChars(token.Split('.')[index]))!.AsObject();
}
