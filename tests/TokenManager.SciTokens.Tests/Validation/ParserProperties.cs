using System.Buffers.Text;
using System.Text;
using CsCheck;

namespace TokenManager.SciTokens.Tests;

public sealed class ParserProperties
{
    private static readonly Gen<string> Claims = Seeded.Damaged(
        """{"iss":"https://i","exp":9,"nbf":1,"ver":"scitoken:2.0","aud":["a"],"scope":"read:/a%20b write"}""",
        """{"iss":"i","exp":9.5,"iat":1,"wlcg.ver":"1.0","aud":"a","sub":"u","jti":"j","wlcg.groups":["/g"]}""");

    private const string Header = """{"alg":"ES256","kid":"k"}""";

    [Fact]
    public void Damaged_claims_are_read_or_refused() =>
        Gen.Select(Gen.OneOf(Gen.Const(Header), Seeded.Damaged(Header)), Claims).Fuzz(
            parts => TokenClaims.TryReadUnverified($"{Encode(parts.Item1)}.{Encode(parts.Item2)}.c2ln", out _, out _),
            cases: 10_000);

    // The point is the curve's generator.
    [Fact]
    public void A_damaged_key_set_is_read_or_refused() =>
        Seeded.Damaged($$"""
            {"keys":[{"kty":"EC","crv":"P-256","kid":"a","x":"axfR8uEsQkf4vOblY6RA8ncDfYEt6zOg9KE5RdiYwpY",
            "y":"T-NC4v4af5uO5-tKfA-eFivOM1drMV7Oy7ZAaDe_UfU"},
            {"kty":"RSA","use":"sig","e":"AQAB","n":"{{new string('_', 344)}}"}]}
            """).Fuzz(
            keys =>
            {
                var error = Record.Exception(() => new TokenValidator([new("https://i") { PinnedKeys = keys }], ["a"]));
                Assert.True(error is null or ArgumentException, $"{error}");
                return error is null;
            },
            cases: 1000);

    [Fact]
    public void A_broken_escape_in_pinned_keys_is_a_mistake_in_the_settings() => Assert.Throws<ArgumentException>(
        () => new TokenValidator([new("https://i") { PinnedKeys = """{"k\ud800eys":[]}""" }], ["a"]));

    private static string Encode(string json) => Base64Url.EncodeToString(Encoding.UTF8.GetBytes(json));
}
