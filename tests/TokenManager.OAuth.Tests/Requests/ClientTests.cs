using System.Security.Cryptography;
using TokenManager.Core;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class ClientTests : IssuerTest
{
    [Theory]
    [InlineData(ClientAuthentication.Basic, "client_secret_basic")]
    [InlineData(ClientAuthentication.Post, "client_secret_post")]
    [InlineData(ClientAuthentication.Automatic, "client_secret_basic")]
    [InlineData(ClientAuthentication.Automatic, "client_secret_post")]
    public async Task A_secret_arrives_intact_whatever_its_characters(ClientAuthentication method, string accepted)
    {
        var rules = Issuer.Rules;
        (rules.ClientId, rules.ClientSecret, rules.SecretMethods) = ("cilogon:/client_id/1 a", "p:/+ &=%é", [accepted]);
        Use(Settings with { ClientId = rules.ClientId, ClientSecret = new(rules.ClientSecret), ClientAuthentication = method });
        await AssertAcceptedEverywhereAsync();
    }

    [Fact]
    public async Task A_public_client_sends_only_its_id()
    {
        Issuer.Rules.ClientSecret = null;
        Use(Settings with { ClientSecret = null });
        await AssertAcceptedEverywhereAsync();
    }

    [Theory]
    [InlineData(2048, false)]
    [InlineData(2048, true)]
    [InlineData(256, false)]
    [InlineData(384, true)]
    [InlineData(521, true)]
    public async Task A_key_signs_a_new_assertion_for_each_request(int bits, bool pkcs8)
    {
        using AsymmetricAlgorithm key = bits == 2048 ? RSA.Create() : ECDsa.Create();
        key.KeySize = bits;
        UseKey(
            key,
            pkcs8
                ? key.ExportPkcs8PrivateKeyPem()
                : (key as RSA)?.ExportRSAPrivateKeyPem() ?? ((ECDsa)key).ExportECPrivateKeyPem());

        await AssertAcceptedEverywhereAsync();
        Assert.Equal("key-1", (string?)JwtPart(Last["client_assertion"]!, 0)["kid"]);
    }

    [Theory]
    [InlineData(AssertionAudience.Issuer, "")]
    [InlineData(AssertionAudience.TokenEndpoint, "/token")]
    [InlineData(AssertionAudience.Endpoint, "/revoke")]
    public async Task An_assertion_is_addressed_as_the_issuer_wants(AssertionAudience audience, string path)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        UseKey(key, key.ExportPkcs8PrivateKeyPem());
        Use(Settings with { AssertionAudience = audience });

        Assert.Null(await Client.RevokeAsync(Token));
        Assert.Equal(Issuer.Address + path, (string?)JwtPart(Last["client_assertion"]!, 1)["aud"]);
    }

    [Fact]
    public void A_key_that_cannot_sign_well_is_refused()
    {
        using var weak = RSA.Create(1024);
        using var good = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var locked =
            good.ExportEncryptedPkcs8PrivateKeyPem("word", new(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 1));
        Assert.All(
            [weak.ExportPkcs8PrivateKeyPem(), good.ExportSubjectPublicKeyInfoPem(), locked, "text"],
            pem => Assert.False(ClientKey.TryParse(pem, out _, out _)));
    }

    [Fact]
    public async Task A_check_uses_nobodys_token_and_measures_the_clock()
    {
        Issuer.Rules.ClockSkew = TimeSpan.FromMinutes(-3);
        var check = await Client.CheckAsync(default);

        Assert.Null(check.Fault);
        Assert.Equal(-180, check.ClockSkew!.Value.TotalSeconds, tolerance: 1);
        Assert.DoesNotContain(Assert.Single(Issuer.Refreshes)["refresh_token"], Issuer.RefreshTokens);
    }

    [Fact]
    public async Task A_check_finds_a_wrong_secret()
    {
        Use(Settings with { ClientSecret = new("wrong") });
        Assert.True(await Client.CheckAsync(default) is { Discovery: null, Client.Kind: FaultKind.ClientRejected });
    }

    [Theory]
    [InlineData("invalid_token", 401, false, true)]
    [InlineData("invalid_request", 400, false, true)]
    [InlineData("invalid_request", 401, false, false)]
    [InlineData("unauthorized_client", 400, false, false)]
    [InlineData("unauthorized_client", 400, true, true)]
    [InlineData("invalid_grant", 500, false, false)]
    public async Task A_check_passes_if_only_the_dummy_token_is_refused(string error, int status, bool robot, bool passes)
    {
        Use(Settings with { AllowClientCredentials = robot });
        Issuer.Next(Mishaps.Error(error, status));
        Assert.Equal(passes, (await Client.CheckAsync(default)).Fault is null);
    }

    private void UseKey(AsymmetricAlgorithm key, string pem)
    {
        (Issuer.Rules.ClientSecret, Issuer.Rules.ClientKey) = (null, key);
        Assert.True(ClientKey.TryParse(pem, out var parsed, out var problem), problem);
        Use(Settings with { ClientSecret = null, ClientKey = parsed, ClientKeyId = "key-1" });
    }

    private async Task AssertAcceptedEverywhereAsync()
    {
        await StartAsync(Login(LoginFlow.Device));
        Issued(await RefreshAsync());
        Assert.Null(await Client.RevokeAsync(Token));
    }
}
