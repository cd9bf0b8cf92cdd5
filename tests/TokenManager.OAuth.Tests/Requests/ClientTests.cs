using System.Security.Cryptography;
using System.Text.Json.Nodes;
using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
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
    [InlineData(AssertionAudience.TokenOrDeviceEndpoint, "/token")]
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
    [InlineData("unauthorized", 401, false, false)]
    [InlineData("bad_refresh_token", 400, false, true)]
    [InlineData("invalid_grant", 500, false, false)]
    public async Task A_check_passes_if_only_the_dummy_token_is_refused(string error, int status, bool robot, bool passes)
    {
        Use(Settings with { AllowClientCredentials = robot });
        Issuer.Next(Mishaps.Error(error, status));
        Assert.Equal(passes, (await Client.CheckAsync(default)).Fault is null);
    }

    [Theory]
    [InlineData(400, false, null)]
    [InlineData(400, true, FaultKind.ClientRejected)]
    [InlineData(404, false, FaultKind.Outage)]
    public async Task A_check_that_gets_an_empty_400_asks_another_endpoint(int status, bool wrongSecret, FaultKind? kind)
    {
        Use(wrongSecret ? Settings with { ClientSecret = new("wrong") } : Settings);
        Issuer.Next(Mishaps.Reply(status));
        Assert.Equal(kind, (await Client.CheckAsync(default)).Fault?.Kind);
    }

    [Fact]
    public async Task A_secret_goes_to_each_endpoint_in_a_way_that_is_listed_for_it()
    {
        ListForRevocation("client_secret_basic");
        Use(Settings with { ClientAuthentication = ClientAuthentication.Post });
        await AssertAcceptedEverywhereAsync();
        Assert.NotNull(Issuer.Refreshes[0]["client_secret"]);
        Assert.StartsWith("Basic ", Last.Authorization);
    }

    [Fact]
    public async Task A_revocation_by_no_listed_method_is_not_claimed_as_done()
    {
        ListForRevocation("client_secret_basic");
        Issuer.Rules.ClientSecret = null;
        Use(Settings with { ClientSecret = null });
        Assert.Equal(FaultKind.Unsupported, (await Client.RevokeAsync(Token))?.Kind);
        Assert.False(Issuer.IsAlive(Token.Reveal()));
    }

    private void ListForRevocation(string method) => Issuer.Next(
        Mishaps.Edit(json => json["revocation_endpoint_auth_methods_supported"] = new JsonArray(method)),
        request => request.Endpoint == "discovery");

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
