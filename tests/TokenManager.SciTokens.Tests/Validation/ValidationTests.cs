using System.Net;
using System.Security.Cryptography;
using System.Text;
using static TokenManager.SciTokens.RejectionReason;
using static TokenManager.SciTokens.Tests.StandInIssuer;

namespace TokenManager.SciTokens.Tests;

public sealed class ValidationTests
{
    private const string Wlcg = "'ver':null, 'wlcg.ver':'1.0'";

    private readonly StandInIssuer issuer = new();

    [Theory]
    [InlineData("", TokenProfile.SciTokens2)]
    [InlineData("'ver':'scitoken:2.1', 'sub':null, 'jti':null, 'unknown':{'a':[1]}", TokenProfile.SciTokens2)]
    [InlineData("'ver':'scitokens:2.0'", TokenProfile.SciTokens2)]
    [InlineData("'ver':null, 'unknown':1", TokenProfile.SciTokens1)]
    [InlineData("'ver':'its own', 'wlcg.ver':'1.0'", TokenProfile.Wlcg)]
    [InlineData("'ver':7, 'wlcg.ver':'1.0'", TokenProfile.Wlcg)]
    [InlineData("'aud':'ANY'", TokenProfile.SciTokens2)]
    [InlineData("'aud':['other', 'ANY']", TokenProfile.SciTokens2)]
    [InlineData("'aud':['other', 'https://data.example']", TokenProfile.SciTokens2)]
    [InlineData("'nbf':1000060, 'exp':1000000.5", TokenProfile.SciTokens2)]
    [InlineData(Wlcg + ", 'aud':'https://wlcg.cern.ch/jwt/v1/any'", TokenProfile.Wlcg)]
    [InlineData("'ver':null, 'wlcg.ver':'1.7', 'scope':null", TokenProfile.Wlcg)]
    public async Task Good_tokens_are_accepted_with_either_algorithm(string changes, TokenProfile profile)
    {
        var validator = issuer.Validator();
        Assert.Equal(profile, (await validator.ValidateAsync(issuer.Token(changes))).Claims?.Profile);
        Assert.Equal(profile, (await validator.ValidateAsync(issuer.Token(changes, "RS256", "rsa", Rsa))).Claims?.Profile);
    }

    [Theory]
    [InlineData("'exp':1000000", Expired)]
    [InlineData("'nbf':1000061", NotYetValid)]
    [InlineData("'iat':1000061", NotYetValid)]
    [InlineData("'exp':null", Malformed)]
    [InlineData("'exp':'1000600'", Malformed)]
    [InlineData("'exp':1e400", Malformed)]
    [InlineData("'nbf':-1", Malformed)]
    [InlineData("'aud':'https://DATA.example'", WrongAudience)]
    [InlineData("'aud':'any'", WrongAudience)]
    [InlineData("'aud':null, 'ver':null", WrongAudience)]
    [InlineData("'aud':null", Malformed)]
    [InlineData("'aud':[]", Malformed)]
    [InlineData("'aud':[['ANY']]", Malformed)]
    [InlineData("'iss':'https://issuer.example/'", UntrustedIssuer)]
    [InlineData("'iss':null", Malformed)]
    [InlineData("'ver':'scitoken:3.0'", UnsupportedVersion)]
    [InlineData("'ver':'scitoken:20.0'", UnsupportedVersion)]
    [InlineData("'ver':null, 'wlcg.ver':'2.0'", UnsupportedVersion)]
    [InlineData("'wlcg.ver':'2.0'", UnsupportedVersion)]
    [InlineData("'scope':null", Malformed)]
    [InlineData("'scope':['read:/']", Malformed)]
    [InlineData("'scope':'read:/../x'", Malformed)]
    [InlineData("'scope':'read:/data/alice/..'", Malformed)]
    [InlineData("'scope':'read:/out/.. openid'", Malformed)]
    [InlineData("'scope':'read:/out/%2E%2e/data'", Malformed)]
    [InlineData("'scope':'read:/out/.%2e/'", Malformed)]
    [InlineData("'scope':null, 'scp':['read:/']", Malformed)]
    [InlineData(Wlcg + ", 'scope':'storage.read'", Malformed)]
    [InlineData(Wlcg + ", 'sub':null", Malformed)]
    [InlineData(Wlcg + ", 'jti':null", Malformed)]
    [InlineData(Wlcg + ", 'iat':null", Malformed)]
    public async Task Bad_claims_are_refused_and_allow_nothing(string changes, RejectionReason reason)
    {
        var verdict = await issuer.Validator().ValidateAsync(issuer.Token(changes));
        Assert.Equal(reason, verdict.Rejection?.Reason);
        Assert.False(verdict.Allows(Permissions.Read, ScopePath.Parse("/data")));
    }

    [Fact]
    public async Task Only_the_issuers_key_with_its_own_algorithm_can_sign()
    {
        using var stranger = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var publicKey = Encoding.ASCII.GetBytes(Rsa.ExportSubjectPublicKeyInfoPem());
        Assert.Null(await ReasonAsync(Sign("""{"alg":"ES256"}""", issuer.Payload(), Ec)));
        Assert.Equal(UnsupportedAlgorithm, await ReasonAsync(issuer.Token(alg: "none", key: "")));
        Assert.Equal(UnsupportedAlgorithm, await ReasonAsync(issuer.Token(alg: "HS256", kid: "rsa", key: publicKey)));
        Assert.Equal(UnknownKey, await ReasonAsync(issuer.Token(alg: "ES256", kid: "rsa", key: Rsa)));
        Assert.Equal(BadSignature, await ReasonAsync(issuer.Token(key: "")));
        Assert.Equal(BadSignature, await ReasonAsync(issuer.Token(key: stranger)));
    }

    [Fact]
    public async Task One_issuers_key_does_not_vouch_for_another_with_the_same_key_id()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var validator = issuer.Validator(new(Name), new("https://other.example") { PinnedKeys = KeySet(Jwk("ec", key)) });
        Assert.True((await validator.ValidateAsync(issuer.Token("'iss':'https://other.example'", key: key))).IsValid);
        Assert.Equal(BadSignature, (await validator.ValidateAsync(issuer.Token(key: key))).Rejection?.Reason);
    }

    [Fact]
    public async Task What_is_not_plainly_one_signed_token_is_refused_with_no_call_to_the_issuer()
    {
        const string Header = """{"alg":"ES256","kid":"ec"}""";
        string[] tokens =
        [
            "", "..", "opaque", issuer.Token() + ".a.b", issuer.Token() + "\n",
            issuer.Token($"'pad':'{new string('x', 70_000)}'"),
            Sign(Header, "[]", Ec), Sign("1", issuer.Payload(), Ec), Sign(Header, """{"iss":"\ud800"}""", Ec),
            Sign(Header, issuer.Payload()[..^1] + ""","scope":"write:/"}""", Ec),
            Sign("""{"alg":"ES256","kid":"ec","crit":["x"]}""", issuer.Payload(), Ec),
        ];
        await Assert.AllAsync(tokens, async token => Assert.Equal(Malformed, await ReasonAsync(token)));
        Assert.Equal(UntrustedIssuer, await ReasonAsync(issuer.Token("'iss':'https://other.example'")));
        Assert.Equal(0, issuer.Calls);
    }

    [Fact]
    public async Task No_change_of_one_character_leaves_a_token_valid()
    {
        var (validator, token, random) = (issuer.Validator(), issuer.Token(), new Random(2018));
        for (var i = 0; i < 2000; i++)
        {
            // The last character has spare bits, which say nothing.
            var at = random.Next(token.Length - 1);
            var changed = $"{token[..at]}{"AQgw09_-.=% "[random.Next(12)]}{token[(at + 1)..]}";
            Assert.Equal(changed == token, (await validator.ValidateAsync(changed)).IsValid);
        }
    }

    [Fact]
    public async Task A_missing_audience_can_be_allowed_but_not_a_wrong_one()
    {
        var validator = issuer.Validator(new TrustedIssuer(Name) { AllowMissingAudience = true });
        Assert.True((await validator.ValidateAsync(issuer.Token("'ver':null, 'aud':null"))).IsValid);
        Assert.False((await validator.ValidateAsync(issuer.Token("'ver':null, 'aud':'other'"))).IsValid);
    }

    [Theory]
    [InlineData("read:/", Permissions.Read, "/vo", true)]
    [InlineData("read:/", Permissions.Read, "/vo2/a", false)]
    [InlineData("read:/", Permissions.Read, "/vo/../a", false)]
    [InlineData("read:/a", Permissions.Read, "/vo/a/b", true)]
    [InlineData("read:/a", Permissions.Read, "/a/b", false)]
    [InlineData("read:/a", Permissions.Read, "/vo/ab", false)]
    [InlineData("read://a", Permissions.Read, "//vo//a//b", true)]
    [InlineData("read:/a/%252e%252e/b", Permissions.Read, "/vo/b", false)]
    [InlineData("read:/..a/b..", Permissions.Read, "/vo/..a/b..", true)]
    [InlineData("read:a", Permissions.Read, "/vo/a", false)]
    [InlineData("write:/a", Permissions.Read, "/vo/a", false)]
    [InlineData("read:/a,b", Permissions.Read, "/vo/a", false)]
    [InlineData("read:/a,b", Permissions.Read, "/vo/a,b", true)]
    [InlineData("cn=a,ou=b read:a,b café https://x/../y read:/a", Permissions.Read, "/vo/a", true)]
    [InlineData("x,read:/ read,write", Permissions.Read, "/vo/a", false)]
    [InlineData("storage.create:/a", Permissions.Create, "/vo/a/b", true)]
    [InlineData("storage.create:/a", Permissions.Modify, "/vo/a/b", false)]
    public async Task Scopes_apply_below_the_issuers_base_path(string scope, Permissions wanted, string path, bool allowed)
    {
        var validator = issuer.Validator(new TrustedIssuer(Name) { BasePath = ScopePath.Parse("/vo") });
        var verdict = await validator.ValidateAsync(issuer.Token($"'scope':'{scope}'"));
        Assert.Equal((true, allowed), (verdict.IsValid, verdict.Allows(wanted, ScopePath.Parse(path))));
    }

    [Theory]
    [InlineData("storage.create:/a", "/vo/a/x", "/vo/a/y", true)]
    [InlineData("storage.create:/a storage.read:/a", "/vo/a/x", "/vo/a/y", true)]
    [InlineData("storage.create:/a", "/vo/a/x", "/vo/b/x", false)]
    [InlineData("storage.create:/a storage.create:/b storage.read:/", "/vo/a/x", "/vo/b/x", true)]
    [InlineData("storage.create:/a storage.create:/b storage.read:/b", "/vo/a/x", "/vo/b/x", false)]
    [InlineData("storage.modify:/a storage.create:/b", "/vo/a/x", "/vo/b/x", true)]
    [InlineData("storage.modify:/a storage.modify:/b", "/vo/a/x", "/vo/b/x", true)]
    [InlineData("storage.create:/a storage.modify:/b", "/vo/a/x", "/vo/b/x", false)]
    [InlineData("storage.read:/a storage.modify:/b", "/vo/a/x", "/vo/b/x", false)]
    [InlineData("storage.modify:/a storage.create:/b storage.read:/a", "/vo/a/x", "/vo/b/x", true)]
    [InlineData("storage.create:/a storage.read:/a/mine", "/vo/a/theirs", "/vo/a/mine/x", false)]
    [InlineData("storage.create:/a storage.read:/a/mine/deep", "/vo/a/theirs/", "/vo/a/mine/", false)]
    [InlineData("storage.create:/a storage.modify:/a/mine", "/vo/a/theirs", "/vo/a/mine/x", false)]
    [InlineData("storage.create:/a storage.modify:/a/mine", "/vo/a/mine/x", "/vo/a/y", true)]
    [InlineData("write:/ read:/", "/vo/a", "/other/a", false)]
    [InlineData("write:/ read:/", "/other/a", "/vo/a", false)]
    public async Task A_rename_needs_create_at_both_ends_and_gains_no_right(string scope, string from, string to, bool allowed)
    {
        var validator = issuer.Validator(new TrustedIssuer(Name) { BasePath = ScopePath.Parse("/vo") });
        var verdict = await validator.ValidateAsync(issuer.Token($"'scope':'{scope}'"));
        Assert.Equal((true, allowed), (verdict.IsValid, verdict.AllowsRename(ScopePath.Parse(from), ScopePath.Parse(to))));
    }

    [Fact]
    public async Task A_server_that_is_named_ANY_does_not_take_other_servers_tokens()
    {
        var validator = new TokenValidator([new(Name)], ["ANY"], issuer.Time, new(issuer));
        Assert.Equal(WrongAudience, (await validator.ValidateAsync(issuer.Token())).Rejection?.Reason);
    }

    [Fact]
    public async Task A_token_that_was_accepted_is_judged_anew_for_its_time_and_its_bearer()
    {
        var (validator, token) = (issuer.Validator(), issuer.Token("'node_address':'127.0.0.1'"));
        Assert.True((await validator.ValidateAsync(token, IPAddress.Loopback)).IsValid);
        Assert.Equal(WrongNode, (await validator.ValidateAsync(token, IPAddress.IPv6Loopback)).Rejection?.Reason);
        issuer.Time.Advance(TimeSpan.FromMinutes(10));
        Assert.Equal(Expired, (await validator.ValidateAsync(token, IPAddress.Loopback)).Rejection?.Reason);
    }

    [Fact]
    public void Many_callers_at_once_each_get_their_own_tokens_verdict()
    {
        var validator = issuer.Validator(new TrustedIssuer(Name) { PinnedKeys = issuer.Pages[Keys] });
        var tokens = Enumerable.Range(0, 300).Select(i => issuer.Token($"'sub':'{i}'")).ToArray();
        Assert.Equal(
            Enumerable.Range(0, 3000).Select(i => $"{i % 300}"),
            ParallelEnumerable.Range(0, 3000).AsOrdered().WithDegreeOfParallelism(8)
                .Select(i => validator.ValidateAsync(tokens[i % 300]).AsTask().Result.Claims?.Subject));
    }

    [Fact]
    public async Task A_rejection_quotes_nothing_that_the_bearer_chose()
    {
        var junk = new string('x', 5000);
        string[] tokens = [issuer.Token($"'iss':'https://\\n{junk}'"), issuer.Token(kid: $"\n{junk}"), issuer.Token(alg: junk)];
        await Assert.AllAsync(tokens, async token =>
            Assert.DoesNotContain("xx", (await issuer.Validator().ValidateAsync(token)).Rejection!.Message));
    }

    [Fact]
    public void Claims_can_be_read_for_display_without_keys()
    {
        Assert.True(TokenClaims.TryReadUnverified(issuer.Token(Wlcg + ", 'wlcg.groups':['/a', '/a/b']"), out var claims, out _));
        Assert.Equal((Name, "u", "j", "read:/data"), (claims.Issuer, claims.Subject, claims.Id, claims.Scopes.ToString()));
        Assert.Equal(["/a", "/a/b"], claims.Groups);
        Assert.Equal(issuer.Time.GetUtcNow().AddMinutes(10), claims.ExpiresAt);
    }

    private async Task<RejectionReason?> ReasonAsync(string token) =>
        (await issuer.Validator().ValidateAsync(token)).Rejection?.Reason;
}
