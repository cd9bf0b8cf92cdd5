using System.Buffers.Text;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>Checks the client's proof of itself. Two proofs at once are refused, as RFC 6749 has it.</summary>
internal sealed class ClientGate(FakeIssuer issuer)
{
    private readonly HashSet<string> seenAssertions = [];

    private IssuerRules Rules => issuer.Rules;

    public bool Accepts(IssuerRequest sent) => (sent.Authorization, sent["client_secret"], sent["client_assertion"]) switch
    {
        _ when sent.Form["client_id"].Count() > 1 => false,
        ("", null, null) => sent["client_id"] == Rules.ClientId && Rules is { ClientSecret: null, ClientKey: null },
        ("", { } secret, null) => Matches("client_secret_post", sent["client_id"], secret),
        ("", null, { } assertion) =>
            sent["client_assertion_type"] == "urn:ietf:params:oauth:client-assertion-type:jwt-bearer" && Verifies(assertion),
        (var header, null, null) =>
            header.Split(' ') is ["Basic", var encoded]
            && Encoding.UTF8.GetString(Convert.FromBase64String(encoded)).Split(':') is [var id, var secret]
            && Matches("client_secret_basic", WebUtility.UrlDecode(id), WebUtility.UrlDecode(secret)),
        _ => false,
    };

    private bool Matches(string method, string? id, string secret) =>
        Rules.SecretMethods.Contains(method) && id == Rules.ClientId && secret == Rules.ClientSecret;

    private bool Verifies(string assertion)
    {
        var parts = assertion.Split('.');
        var header = JsonNode.Parse(Base64Url.DecodeFromChars(parts[0]))!;
        var claims = JsonNode.Parse(Base64Url.DecodeFromChars(parts[1]))!;
        var (signed, signature) = (Encoding.ASCII.GetBytes($"{parts[0]}.{parts[1]}"), Base64Url.DecodeFromChars(parts[2]));
        var genuine = (Rules.ClientKey, (string?)header["alg"]) switch
        {
            (RSA key, "RS256") => key.VerifyData(signed, signature, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1),
            (ECDsa { KeySize: 256 } key, "ES256") => key.VerifyData(signed, signature, HashAlgorithmName.SHA256),
            (ECDsa { KeySize: 384 } key, "ES384") => key.VerifyData(signed, signature, HashAlgorithmName.SHA384),
            (ECDsa { KeySize: 521 } key, "ES512") => key.VerifyData(signed, signature, HashAlgorithmName.SHA512),
            _ => false,
        };
        return genuine
            && (string?)claims["iss"] == Rules.ClientId
            && (string?)claims["sub"] == Rules.ClientId
            && ((string?)claims["aud"])?.StartsWith(issuer.Address, StringComparison.Ordinal) == true
            && (long)claims["exp"]! > issuer.Now.ToUnixTimeSeconds()
            && seenAssertions.Add((string)claims["jti"]!);
    }
}
