using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Microsoft.IdentityModel.JsonWebTokens;

namespace TokenManager.TokenServer.Tests;

public sealed class LifetimeTests : IAsyncLifetime
{
    private readonly ServerRig rig = new();

    public Task InitializeAsync() => Task.CompletedTask;

    public Task DisposeAsync() => rig.DisposeAsync();

    [Fact]
    public async Task Keys_and_grants_survive_a_crash_and_no_file_or_log_holds_a_secret()
    {
        await rig.InitializeAsync();
        using var browser = new Browser(rig);
        await browser.SignInAsync(await rig.Client.StartLoginAsync());
        var set = await rig.RunAsync($"{ServerRig.Password}\r\n", "set-password", "Alice");
        Assert.Equal((0, "Set the password of alice.\n", ""), set);
        Assert.Contains("<h1>Sign in", await browser.OpenAsync("/grants"));

        var before = await rig.Client.LogInAsync();
        await rig.RestartAsync("signing_algorithm = 'RS256'\nsigning_key_overlap = '0s'");
        var after = await rig.Client.RefreshAsync(before);
        Assert.Equal(["ES256", "RS256"], new[] { before, after }.Select(reply => new JsonWebToken(reply["access_token"]).Alg));
        await rig.ValidateAsync(before);
        await rig.ValidateAsync(after);
        await new OAuthClient(rig, "daemon", "a-wrong-secret").RefreshAsync(after);
        await rig.Client.RevokeAsync(after["access_token"]);

        Assert.Equal(0, await rig.StopAsync());
        var files = Directory.GetFiles(rig.PathOf("state"), "*", SearchOption.AllDirectories);
        var everything = rig.Logs + string.Concat(files.Select(file => Encoding.UTF8.GetString(File.ReadAllBytes(file))));
        string[] secrets =
        [
            before["refresh_token"], after["refresh_token"], after["access_token"],
            ServerRig.Password, ServerRig.Secret, "a-wrong-secret", "PRIVATE KEY", File.ReadAllText(rig.PathOf("master.key")),
        ];
        Assert.Contains("Issued a token for alice", everything);
        Assert.All(secrets, secret => Assert.DoesNotContain(secret, everything, StringComparison.Ordinal));
        Assert.Equal(AtomicFile.Private, File.GetUnixFileMode(rig.PathOf("state/tokenserver.db")));
    }

    [Fact]
    public async Task A_changed_policy_or_configuration_applies_to_existing_grants()
    {
        await rig.InitializeAsync();
        var (alices, bobs) = (await rig.Client.LogInAsync(), await rig.Client.LogInAsync(account: "bob"));
        Assert.Contains(
            "line 1: [rules.all] is for nobody", await rig.ReloadAsync("policy.toml", "[rules.all]\nscopes = 'read:/'"));
        Assert.Equal(OAuthClient.Everything, (alices = await rig.Client.RefreshAsync(alices))["scope"]);

        // Consent is for what the page said, so a change while she reads it brings the page back.
        var login = await rig.Client.StartLoginAsync("read:/");
        using var browser = new Browser(rig);
        await rig.ReloadAsync("policy.toml", "[rules.one]\nusers = 'alice'\nscopes = 'read:/data/run2'");
        await browser.SignInAsync(login);
        await rig.ReloadAsync("policy.toml", "[rules.one]\nusers = 'alice'\nscopes = 'read:/data/run1'");
        Assert.Contains("Read files in /data/run1", await browser.SubmitAsync(("decision", "allow")));
        Assert.Equal("authorization_pending", (await rig.Client.PollAsync(login)).Error);
        Assert.Contains("bob is not among those", (await rig.Client.RefreshAsync(bobs)).Reason);

        await rig.RestartAsync("access_token_life = '3s'", "[clients.daemon]\nsecret_file = 'secret'");
        Assert.Equal("invalid_scope", (await rig.Client.RefreshAsync(alices, ("scope", "storage.read:/data"))).Error);
        var reply = await rig.Client.RefreshAsync(alices);
        Assert.Equal(("offline_access storage.read:/data/run1", "3"), (reply["scope"], reply["expires_in"]));
        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(bobs)).Error);
        Assert.Equal("invalid_client", (await new OAuthClient(rig, "public", null).StartLoginAsync()).Error);
    }

    [Fact]
    public async Task A_spent_token_works_until_its_grace_ends_or_its_grant_is_revoked()
    {
        rig.Configure("rotation_grace = '1h'");
        await rig.InitializeAsync();
        var (kept, revoked) = (await rig.Client.LogInAsync(), await rig.Client.LogInAsync());
        Assert.Null((await rig.Client.RefreshAsync(kept)).Error);
        Assert.Null((await rig.Client.RefreshAsync(kept)).Error);
        await rig.Client.RevokeAsync((await rig.Client.RefreshAsync(revoked))["refresh_token"]);
        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(revoked)).Error);

        await rig.RestartAsync("rotation_grace = '1ms'");
        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(kept)).Error);
    }

    [Fact]
    public async Task It_serves_https_with_the_given_certificate()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var certificate = new CertificateRequest("CN=127.0.0.1", key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        AtomicFile.Write(rig.PathOf("cert.pem"), certificate.ExportCertificatePem());
        AtomicFile.Write(rig.PathOf("key.pem"), key.ExportPkcs8PrivateKeyPem());
        rig.Configure("certificate_file = 'cert.pem'\nkey_file = 'key.pem'");
        await rig.InitializeAsync();

        var trust = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, CustomTrustStore = { certificate } };
        rig.Trust = trust;
        Assert.StartsWith("https://127.0.0.1:", (await rig.ValidateAsync(await rig.Client.LogInAsync())).Issuer);
    }
}
