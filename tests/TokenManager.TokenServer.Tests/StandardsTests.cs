using System.Net;
using System.Text.Json.Nodes;
using System.Web;
using TokenManager.TokenServer.Configuration;

namespace TokenManager.TokenServer.Tests;

/// <summary>What the RFCs promise to a client that we did not write, whether we or OpenIddict keep the promise.</summary>
[Collection(nameof(SharedServer))]
public sealed class StandardsTests(ServerRig rig)
{
    // RFC 6749, section 5.2.
    private const string Description = @"^[\x20-\x21\x23-\x5B\x5D-\x7E]+\z";

    [Fact]
    public async Task A_wrong_secret_in_the_header_is_answered_with_a_challenge()
    {
        var reply = await new OAuthClient(rig, "robot", "wrong").OwnTokenAsync();
        Assert.Equal((401, "invalid_client"), (reply.Status, reply.Error));
        Assert.Equal("Basic", Assert.Single(reply.Headers!.WwwAuthenticate).Scheme);
    }

    [Fact]
    public async Task A_secret_in_the_header_is_decoded_as_a_form_is()
    {
        Assert.Null((await new OAuthClient(rig, "rob%6Ft", ServerRig.Secret.Replace("-", "%2D")).OwnTokenAsync()).Error);
    }

    [Fact]
    public async Task No_reply_with_a_token_or_a_code_may_be_cached()
    {
        foreach (var reply in new[] { await rig.Robot.OwnTokenAsync(), await rig.Client.StartLoginAsync() })
        {
            var headers = reply.Headers!;
            Assert.Equal((200, true, "no-cache"), (reply.Status, headers.CacheControl?.NoStore, $"{headers.Pragma}"));
        }
    }

    [Theory]
    [InlineData("scope", "größe")]
    [InlineData("scope", "storage.read:/größe")]
    [InlineData("scope", "storage.read:größe")]
    [InlineData("scope", "read:/\"a\\")]
    [InlineData("audience", "\"a\\")]
    [InlineData("audience", "größe")]
    public async Task A_description_has_only_the_characters_that_the_standard_allows(string name, string value)
    {
        var narrow = await rig.Robot.OwnTokenAsync(("audience", ServerRig.Data));
        Assert.Matches(Description, (await rig.Robot.ExchangeAsync(narrow, (name, value))).Reason);
    }

    [Fact]
    public async Task So_has_the_policys_objection_to_a_login_by_either_flow()
    {
        var own = new ServerRig();
        try
        {
            await own.InitializeAsync();
            await own.ReloadAsync("policy.toml", "[rules.big]\ngroups = ['Größe']\nscopes = ['read:/']");
            using var browser = new Browser(own);
            var login = await own.Client.StartLoginAsync("read:/");
            await browser.SignInAsync(login, "alice");
            Assert.EndsWith("not a member of Gr??e.", (await own.Client.PollAsync(login)).Reason);

            await browser.OpenAsync(
                "/authorize?client_id=public&response_type=code&scope=read:/&redirect_uri=https://portal.example/back"
                + $"&code_challenge_method=S256&code_challenge={new string('a', 43)}");
            await browser.SubmitAsync(("account", "alice"), ("password", ServerRig.Password));
            var returned = HttpUtility.ParseQueryString(browser.Last.Headers.Location!.Query);
            Assert.EndsWith("not a member of Gr??e.", returned["error_description"]);
        }
        finally
        {
            await own.DisposeAsync();
        }
    }

    [Fact]
    public async Task Revocation_finds_a_token_despite_a_wrong_hint()
    {
        var login = await rig.Client.LogInAsync();
        var reply = await rig.Client.PostAsync(
            "revocation_endpoint", ("token", login["refresh_token"]), ("token_type_hint", "access_token"));
        Assert.Equal((200, "invalid_grant"), (reply.Status, (await rig.Client.RefreshAsync(login)).Error));
    }

    [Fact]
    public async Task The_keys_say_how_long_they_may_be_cached()
    {
        using var response = await rig.Http.GetAsync($"{rig.Issuer}/keys");
        Assert.Equal(TimeSpan.FromHours(1), response.Headers.CacheControl?.MaxAge);
        Assert.Equal(TimeSpan.FromMinutes(5), new KeySchedule("", TimeSpan.FromDays(1), TimeSpan.FromMinutes(10)).CacheLife);
    }

    [Fact]
    public async Task Asking_for_every_supported_scope_gives_all_that_the_policy_does()
    {
        var metadata = JsonNode.Parse(await rig.Http.GetStringAsync($"{rig.Issuer}/.well-known/openid-configuration"))!;
        var scopes = string.Join(' ', metadata["scopes_supported"]!.AsArray().Select(scope => $"{scope}").Order());
        Assert.Equal("offline_access openid read:/ storage.create:/ storage.modify:/ storage.read:/", scopes);
        Assert.Equal(
            "offline_access openid storage.create:/out/alice storage.read:/data", (await rig.Client.LogInAsync(scopes))["scope"]);
    }

    [Fact]
    public async Task The_metadata_is_also_where_RFC_8414_puts_it()
    {
        using var response = await rig.Http.GetAsync($"{rig.Issuer}/.well-known/oauth-authorization-server");
        Assert.Equal(HttpStatusCode.OK, response.StatusCode);
        Assert.Equal("application/json", response.Content.Headers.ContentType?.MediaType);
        var metadata = JsonNode.Parse(await response.Content.ReadAsStringAsync())!;
        Assert.Equal((rig.Issuer, $"{rig.Issuer}/token"), ($"{metadata["issuer"]}", $"{metadata["token_endpoint"]}"));
        Assert.Equal("""["code"]""", metadata["response_types_supported"]!.ToJsonString());
        Assert.Equal("""["S256"]""", metadata["code_challenge_methods_supported"]!.ToJsonString());
    }
}
