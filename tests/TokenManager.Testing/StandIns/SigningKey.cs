using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>The RS256 key of all stand-ins in this process. They share one because an RSA key is slow to make.</summary>
internal static class SigningKey
{
    private static readonly RSA Key = RSA.Create(2048);
    private static readonly string Id = Words.Random("");
    private static readonly RSAParameters Public = Key.ExportParameters(includePrivateParameters: false);

    public static JsonObject KeySet() => new()
    {
        ["keys"] = new JsonArray(new JsonObject
        {
            ["kty"] = "RSA",
            ["alg"] = "RS256",
            ["use"] = "sig",
            ["kid"] = Id,
            ["n"] = Base64Url.EncodeToString(Public.Modulus),
            ["e"] = Base64Url.EncodeToString(Public.Exponent),
        }),
    };

    public static string Sign(JsonObject claims)
    {
        var signed = $"{Jws.Encode(new() { ["typ"] = "JWT", ["kid"] = Id, ["alg"] = "RS256" })}.{Jws.Encode(claims)}";
        lock (Key)
        {
            var signature = Key.SignData(Encoding.ASCII.GetBytes(signed), HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
            return $"{signed}.{Base64Url.EncodeToString(signature)}";
        }
    }
}
