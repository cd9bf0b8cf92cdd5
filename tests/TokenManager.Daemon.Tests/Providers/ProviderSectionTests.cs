using System.Security.Cryptography;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Daemon.Configuration.Providers;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.Daemon.Tests;

public sealed class ProviderSectionTests : IDisposable
{
    private const string Least = "issuer = 'https://issuer.example'\nclient_id = 'tm'\n";

    private readonly ProviderFiles files = new();

    public ProviderSectionTests()
    {
        files.Write("secret", "\uFEFFhunter2\r\n");
        files.Write("lines", "hunter2\nhunter3");
        files.Write("open", "hunter2", AtomicFile.Private | UnixFileMode.OtherRead);
    }

    public void Dispose() => files.Dispose();

    [Fact]
    public void The_documented_example_is_read()
    {
        var ca = files.Write("ca.pem", new TestAuthority().Pem);
        var (policy, issuer, owners) = files.Read($"""
            issuer = "https://issuer.example"     # plain http for loopback only
            client_id = "token-manager"
            client_secret_file = "{files.Write("ligo.secret", "hunter2\n")}"
            ca_file = "{ca}" # optional
            audience_parameter = "resource"       # optional; or "audience", "aud", "scope", "none"
            narrow_paths = false                  # optional; true if the issuer narrows a grant of /a to /a/b
            max_concurrency = 32                  # optional
            probe_interval = "15m"                # optional
            """);

        var usual =
            new ProviderPolicy { Name = Name.Parse("ligo").Value, Client = new("https://issuer.example", "token-manager") };
        Assert.Equal(usual, policy with { Fingerprint = "", Roles = usual.Roles });
        Assert.Equal(("hunter2", ca, false), (issuer.ClientSecret?.Reveal(), issuer.CaFile, issuer.AllowClientCredentials));
        Assert.Null(owners);
    }

    [Fact]
    public void Every_policy_key_takes_effect()
    {
        var (policy, issuer, owners) = files.Read(Least + """
            flow = "client_credentials"
            owners = ["robot", "@production"]
            login_scopes = "b, a"
            refresh_scopes = ["c"]
            ignored_scopes = ["d e"]
            ignored_audiences = ["ANY"]
            audience_parameter = "none"
            narrow_paths = true
            narrow_on_refresh = false
            token_exchange = true
            allow_broader_tokens = true
            rotates = false
            max_concurrency = 3
            probe_interval = "100ms"
            keep_alive_interval = "2s"
            retire_after = "3s"
            expiry_warning = "4s"
            """);

        Assert.Equal(
            "a b|c|d e|ANY", $"{policy.LoginScopes}|{policy.RefreshScopes}|{policy.IgnoredScopes}|{policy.IgnoredAudiences[0]}");
        Assert.True(
            policy is { Flow: LoginFlow.ClientCredentials, TakesAudience: false, NarrowPaths: true, NarrowOnRefresh: false });
        Assert.True(policy is { TokenExchange: true, AllowBroaderTokens: true, Rotates: false, MaxConcurrency: 3 });
        TimeSpan[] spans = [policy.ProbeInterval, policy.KeepAliveInterval, policy.RetireAfter, policy.ExpiryWarning];
        Assert.Equal([0.1, 2, 3, 4], spans.Select(span => span.TotalSeconds));
        Assert.Equal(["robot", "@production"], owners);
        Assert.True(issuer.AllowClientCredentials);
    }

    [Fact]
    public void Every_key_about_the_wire_takes_effect()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        files.Write("key.pem", key.ExportECPrivateKeyPem());
        files.Write("proxy", "user:word");
        var folder = Path.GetDirectoryName(files.Write("1a2b3c4d.0", new TestAuthority().Pem));
        var issuer = files.Read(Least + """
            client_auth = "private_key_jwt"
            client_key_file = "key.pem"
            client_key_id = "k"
            client_assertion_audience = "token_endpoint"
            device_authorization_endpoint = "https://issuer.example/d"
            audience_list = "spaces"
            ca_dir = "."
            proxy = "proxy.example:3128"
            proxy_credentials_file = "proxy"
            timeout = "5s"
            fallback_token_life = "1m"
            """).Issuer;

        Assert.True(
            issuer is { ClientAuthentication: ClientAuthentication.PrivateKeyJwt, ClientKey: not null, ClientKeyId: "k" });
        Assert.True(issuer is { AssertionAudience: AssertionAudience.TokenEndpoint, JoinAudiences: true });
        Assert.True(issuer is { Timeout.TotalSeconds: 5, FallbackTokenLife.TotalSeconds: 60 });
        Assert.Equal(new Endpoints { DeviceAuthorization = new("https://issuer.example/d") }, issuer.Endpoints);
        Assert.Equal((folder, "user:word"), (issuer.CaDirectory?.TrimEnd('/'), issuer.ProxyCredentials?.Reveal()));
        Assert.Equal(new Uri("http://proxy.example:3128"), issuer.Proxy);
    }

    [Theory]
    [InlineData("client_secret = 'hunter2'", "client_secret_file")]
    [InlineData("client_secret_file = 'open'", "chmod")]
    [InlineData("client_secret_file = 'missing'", "missing")]
    [InlineData("client_secret_file = 'lines'", "more than one line")]
    [InlineData("client_key_file = 'secret'", "private key in PEM form")]
    [InlineData("client_auth = 'post'", "needs a client_secret_file")]
    [InlineData("client_auth = 'private_key_jwt'", "needs a client_key_file")]
    [InlineData("client_auth = 'none'\nclient_secret_file = 'secret'", "neither a secret nor a key")]
    [InlineData("flow = 'client_credentials'", "owners must say who")]
    [InlineData("flow = 'implicit'", "device, code, client_credentials, exchange")]
    [InlineData("owners = []", "owners must list")]
    [InlineData("owners = 'a, b'", "owners must list")]
    [InlineData("preset = 'gogle'", "google-drive")]
    [InlineData("token_endpoint = 'http://127.0.0.1/t'", "must start with https://")]
    [InlineData("login_scopes = ['storage.read']", "needs a path")]
    [InlineData("ignored_audiences = ['a b']", "not a valid audience")]
    [InlineData("authorization_parameters = { state = 'x' }", "cannot set 'state'")]
    [InlineData("authorization_parameters = 'a=b'", "must be a table")]
    [InlineData("redirect_uri = 'localhost'", "not an address")]
    [InlineData("ca_file = 'secret'", "no certificate")]
    [InlineData("ca_dir = '.'", "openssl rehash")]
    [InlineData("proxy = 'http://me:hunter2@proxy.example'", "proxy_credentials_file")]
    [InlineData("proxy = 'ftp://proxy.example'", "not a proxy's address")]
    [InlineData("proxy_credentials_file = 'secret'", "needs a proxy")]
    [InlineData("probe_interval = '99ms'", "out of range")]
    [InlineData("max_concurrency = 0", "out of range")]
    public void A_mistake_is_named_at_its_line_and_no_secret_is_shown(string line, string words)
    {
        var (provider, problems) = files.TryRead(Least + line);

        var problem = $"{Assert.Single(problems)}";
        Assert.Contains(words, problem);
        Assert.Matches(@"config\.toml\D+4\b", problem);
        Assert.DoesNotContain("hunter2", problem);
        Assert.Null(provider);
    }

    [Fact]
    public void Plain_http_never_leaves_the_host_through_a_proxy() => Assert.Contains(
        "in clear",
        $"{Assert.Single(files.TryRead("issuer = 'http://127.0.0.1:1'\nclient_id = 'c'\nproxy = 'proxy.example:1'").Problems)}");

    [Theory]
    [InlineData("http://issuer.example")]
    [InlineData("issuer.example")]
    [InlineData("https://issuer.example/?a")]
    [InlineData("https://issuer.example/.well-known/openid-configuration")]
    [InlineData("")]
    public void An_issuer_must_be_an_https_name(string issuer) =>
        Assert.Contains("issuer", Assert.Single(files.TryRead($"issuer = '{issuer}'\nclient_id = 'tm'").Problems).Message);

    [Fact]
    public void All_mistakes_are_reported_at_once() =>
        Assert.Collection(
            files.TryRead("narow_paths = true\nrotates = 3", name: "'a b'").Problems.Select(problem => $"{problem}"),
            problem => Assert.Contains("not a valid provider name", problem),
            problem => Assert.Contains("issuer is missing", problem),
            problem => Assert.Contains("client_id is missing", problem),
            problem => Assert.Contains("did you mean narrow_paths?", problem),
            problem => Assert.Contains("true or false", problem));

    [Fact]
    public void The_fingerprint_follows_the_settings_and_the_secret_but_not_their_layout()
    {
        const string Secret = "client_secret_file = 'secret'\n";
        var first = files.Read(Least + Secret).Policy.Fingerprint;
        Assert.Equal(first, files.Read($"# note\n{Secret}{Least}").Policy.Fingerprint);
        Assert.NotEqual(first, files.Read($"{Least}{Secret}narrow_paths = true").Policy.Fingerprint);

        files.Write("secret", "another");
        Assert.NotEqual(first, files.Read(Least + Secret).Policy.Fingerprint);
    }

    [Fact]
    public void A_trailing_slash_makes_no_other_issuer_of_it() =>
        Assert.Equal(files.Read(Least).Policy.Client, files.Read(Least.Replace(".example", ".example/")).Policy.Client);

    [Fact]
    public void Any_setting_overrides_its_preset()
    {
        var (policy, issuer, _) = files.Read("preset = 'Dropbox'\nclient_id = 'tm'\nrotates = true\nrevocation_endpoint = ''");
        Assert.Equal((true, LoginFlow.Code, null), (policy.Rotates, policy.Flow, issuer.Endpoints.Revocation));
    }

    [Fact]
    public void Every_preset_is_complete_and_has_only_known_keys()
    {
        using var stream = typeof(Presets).Assembly.GetManifestResourceStream("Presets.toml")!;
        var bodies = TextFile.Read(stream, "presets").Split("[presets.")[1..].Select(text => text.Split("]\n", 2)[1]).ToList();

        Assert.Equal(10, bodies.Count);
        foreach (var body in bodies)
        {
            var needed = body.Contains("issuer = ") ? "client_id = 'tm'" : Least;
            Assert.Empty(files.TryRead($"{needed}\nclient_secret_file = 'secret'\n{body}").Problems);
        }
    }
}
