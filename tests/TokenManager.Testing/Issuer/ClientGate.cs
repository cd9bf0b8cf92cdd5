using System.Net;
using System.Text;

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
        var claims = Jws.Claims(assertion);
        return Jws.IsSignedBy(assertion, Rules.ClientKey)
            && (string?)claims["iss"] == Rules.ClientId
            && (string?)claims["sub"] == Rules.ClientId
            && ((string?)claims["aud"])?.StartsWith(issuer.Address, StringComparison.Ordinal) == true
            && (long)claims["exp"]! > issuer.Now.ToUnixTimeSeconds()
            && seenAssertions.Add((string)claims["jti"]!);
    }
}
