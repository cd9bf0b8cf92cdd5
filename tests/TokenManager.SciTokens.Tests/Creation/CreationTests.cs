using System.Buffers.Text;
using System.Net;
using System.Security.Cryptography;
using System.Text.Json;
using static TokenManager.SciTokens.Tests.StandInIssuer;

namespace TokenManager.SciTokens.Tests;

public sealed class CreationTests
{
    private static readonly TokenContents Plain = new() { Scopes = ScopeSet.Parse("read:/data"), Audiences = [Audience] };

    private readonly StandInIssuer issuer = new();
    private SigningKey key = SigningKey.Generate();

    [Theory]
    [InlineData("ES256", "read:/data", TokenProfile.SciTokens2)]
    [InlineData("RS256", "read:/data", TokenProfile.SciTokens2)]
    [InlineData("ES256", "storage.read:/data", TokenProfile.Wlcg)]
    [InlineData("RS256", "storage.read:/data", TokenProfile.Wlcg)]
    public async Task A_created_token_is_valid_for_its_life_and_no_longer(string algorithm, string scope, TokenProfile profile)
    {
        key = SigningKey.FromPem((algorithm == "RS256" ? (AsymmetricAlgorithm)Rsa : Ec).ExportPkcs8PrivateKeyPem());
        var token = Create(Plain with { Scopes = ScopeSet.Parse(scope), Subject = "u", Life = TimeSpan.FromSeconds(90) });
        var validator = Validator();
        issuer.Time.Advance(TimeSpan.FromSeconds(89));
        var verdict = await validator.ValidateAsync(token);
        Assert.Equal(profile, verdict.Claims?.Profile);
        Assert.True(verdict.Allows(Permissions.Read, ScopePath.Parse("/data/f")));
        Assert.Equal($$"""{"alg":"{{algorithm}}","kid":"{{key.Id}}","typ":"at+jwt"}""", Sorted(Part(token, 0)));
        issuer.Time.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal(RejectionReason.Expired, (await validator.ValidateAsync(token)).Rejection?.Reason);
    }

    [Fact]
    public void A_token_has_the_claims_that_were_asked_for_and_an_id_of_its_own()
    {
        var contents = Plain with
        {
            Profile = TokenProfile.Wlcg,
            Subject = "u",
            Audiences = ["a", "b"],
            Groups = ["/ligo"],
            ClientId = "c",
            NodeAddress = IPAddress.Parse("::ffff:192.0.2.7"),
        };
        var payload = Part(Create(contents), 1);
        var id = payload.GetProperty("jti").GetString();
        Assert.Equal(
            $$"""{"aud":["a","b"],"client_id":"c","exp":1001200,"iat":1000000,"iss":"{{Name}}","jti":"{{id}}","nbf":999940,"""
            + """ "node_address":"192.0.2.7","scope":"read:/data","sub":"u","wlcg.groups":["/ligo"],"wlcg.ver":"1.0"}"""[1..],
            Sorted(payload));
        Assert.NotEqual(id, Part(Create(contents), 1).GetProperty("jti").GetString());
    }

    [Fact]
    public async Task A_subject_stays_text()
    {
        const string Subject = "é\",\"scope\":\"write:/\n";
        var claims = (await Validator().ValidateAsync(Create(Plain with { Subject = Subject }))).Claims;
        Assert.Equal((Subject, "read:/data"), (claims?.Subject, claims?.Scopes.ToString()));
    }

    [Fact]
    public void No_token_is_created_that_a_server_would_have_to_refuse()
    {
        TokenContents[] bad =
        [
            Plain with { Audiences = [] }, Plain with { Audiences = [""] }, Plain with { Profile = TokenProfile.Wlcg },
            Plain with { Profile = TokenProfile.SciTokens1 }, Plain with { Life = TimeSpan.FromMilliseconds(999) },
            Plain with { Life = TimeSpan.MaxValue }, Plain with { Subject = new('x', 50_000) },
            Plain with { Scopes = new([Scope.Parse("read:/").At(ScopePath.Parse($"/{new string('x', 1020)}"))]) },
        ];
        Assert.All(bad, contents => Assert.Throws<ArgumentException>(() => Create(contents)));
    }

    [Theory]
    [InlineData("192.0.2.7", "192.0.2.7", true)]
    [InlineData("192.0.2.7", "::ffff:192.0.2.7", true)]
    [InlineData("192.0.2.7", "192.0.2.70", false)]
    [InlineData("192.0.2.7", "::192.0.2.7", false)]
    [InlineData("192.0.2.7", null, false)]
    [InlineData("2001:db8::7", "2001:DB8:0::7", true)]
    [InlineData("2001:db8::7", "2001:db8::8", false)]
    [InlineData("fe80::7", "fe80::7%2", true)]
    public async Task A_bound_token_works_only_from_its_node(string node, string? from, bool works)
    {
        var token = Create(Plain with { NodeAddress = IPAddress.Parse(node) });
        var verdict = await Validator().ValidateAsync(token, from is null ? null : IPAddress.Parse(from));
        Assert.Equal(works ? null : RejectionReason.WrongNode, verdict.Rejection?.Reason);
    }

    [Theory]
    [InlineData("''"), InlineData("'7'"), InlineData("'010.0.0.1'"), InlineData("'192.0.2.0/24'"), InlineData("'[::1]:80'")]
    [InlineData("'fe80::7%2'"), InlineData("'node.example'"), InlineData("['192.0.2.7']"), InlineData("false")]
    public async Task A_binding_that_is_not_one_address_is_not_ignored(string claim)
    {
        var verdict = await issuer.Validator().ValidateAsync(issuer.Token($"'node_address':{claim}"), IPAddress.Loopback);
        Assert.Equal(RejectionReason.Malformed, verdict.Rejection?.Reason);
    }

    [Fact]
    public async Task A_key_is_the_same_in_each_form_that_it_is_saved_in()
    {
        var saved = new[] { Ec.ExportECPrivateKeyPem(), Ec.ExportPkcs8PrivateKeyPem(), Rsa.ExportRSAPrivateKeyPem() };
        foreach (var pem in saved)
        {
            key = SigningKey.FromPem(pem);
            var validator = Validator();
            Create(Plain);
            var again = key.RevealPem();
            key.Dispose();
            key = SigningKey.FromPem("\uFEFF" + again.Replace("\n", "\r\n"));
            Assert.True((await validator.ValidateAsync(Create(Plain))).IsValid);
        }
    }

    [Fact]
    public void Public_weak_and_other_keys_cannot_sign()
    {
        using var weak = RSA.Create(1024);
        using var other = ECDsa.Create(ECCurve.NamedCurves.nistP384);
        var cipher = new PbeParameters(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 1);
        var locked = Ec.ExportEncryptedPkcs8PrivateKeyPem("x", cipher);
        string[] bad =
        [
            "", locked, Ec.ExportSubjectPublicKeyInfoPem(), Rsa.ExportRSAPublicKeyPem(),
            weak.ExportPkcs8PrivateKeyPem(), other.ExportPkcs8PrivateKeyPem(),
        ];
        Assert.All(bad, pem => Assert.Throws<FormatException>(() => SigningKey.FromPem(pem)));
        Assert.Throws<ArgumentException>(() => SigningKey.Generate("HS256"));
    }

    [Fact]
    public void The_key_set_has_only_public_halves()
    {
        var keys = JsonElement.Parse(SigningKey.PublicKeySet(key, new(Rsa))).GetProperty("keys").EnumerateArray();
        Assert.Equal(
            ["alg crv kid kty use x y", "alg e kid kty n use"],
            keys.Select(k => string.Join(' ', k.EnumerateObject().Select(p => p.Name).Order())));
    }

    private static JsonElement Part(string token, int index) =>
        JsonElement.Parse(Base64Url.DecodeFromChars(token.Split('.')[index]));

    private static string Sorted(JsonElement json) =>
        $"{{{string.Join(',', json.EnumerateObject().OrderBy(p => p.Name, StringComparer.Ordinal))}}}";

    private string Create(TokenContents contents) => new TokenSigner(Name, key, issuer.Time).Create(contents);

    private TokenValidator Validator() => issuer.Validator(new TrustedIssuer(Name) { PinnedKeys = SigningKey.PublicKeySet(key) });
}
