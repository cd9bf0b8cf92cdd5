using TokenManager.SciTokens;

namespace TokenManager.TokenServer.Tests;

[Collection(nameof(SharedServer))]
public sealed class LoginTests(ServerRig rig) : IDisposable
{
    private readonly Browser browser = new(rig);
    private readonly OAuthClient client = rig.Client;

    public void Dispose() => browser.Dispose();

    [Fact]
    public async Task A_device_login_gives_one_token_that_a_data_server_accepts()
    {
        var login = await client.StartLoginAsync(more: ("resource", ServerRig.Data));
        Assert.Equal(("1", $"{rig.Issuer}/device"), (login["interval"], login["verification_uri"]));
        Assert.Equal("authorization_pending", (await client.PollAsync(login)).Error);

        var consent = await browser.SignInAsync(login, "Alice");
        string[] shown = ["Read files in /data", "Create new files in /out/alice", ServerRig.Data, "daemon", login["user_code"]];
        Assert.All(shown, words => Assert.Contains(words, consent));
        Assert.Equal("authorization_pending", (await client.PollAsync(login)).Error);
        await browser.SubmitAsync(("decision", "allow"));

        var reply = await client.PollAsync(login);
        Assert.Equal((OAuthClient.Everything, "300", "Bearer"), (reply["scope"], reply["expires_in"], reply["token_type"]));
        var claims = await rig.ValidateAsync(reply);
        Assert.Equal((TokenProfile.Wlcg, "alice", reply["scope"]), (claims.Profile, claims.Subject, claims.Scopes.ToString()));
        Assert.Equal([ServerRig.Data], claims.Audiences);
        Assert.Equal(TimeSpan.FromMinutes(5), claims.ExpiresAt - claims.IssuedAt);
        Assert.Equal("invalid_grant", (await client.PollAsync(login)).Error);
        Assert.Contains("already allowed", await browser.OpenAsync(login["verification_uri_complete"]));
    }

    [Theory]
    [InlineData("read:/data", TokenProfile.SciTokens2, WildcardAudience.SciTokens)]
    [InlineData("storage.read:/data", TokenProfile.Wlcg, WildcardAudience.Wlcg)]
    public async Task The_profile_follows_the_spelling_of_the_scopes(string scope, TokenProfile profile, string audience)
    {
        var reply = await new OAuthClient(rig, "public", null).LogInAsync(scope);
        var claims = await rig.ValidateAsync(reply);
        Assert.Equal((profile, audience), (claims.Profile, Assert.Single(claims.Audiences)));
        Assert.Null(reply.Json["refresh_token"]);
    }

    [Fact]
    public async Task A_setting_chooses_the_profile_for_all_clients_or_for_one_and_widens_no_scope()
    {
        await rig.RestartAsync("token_profile = 'scitokens'", $"{ServerRig.Tables}\ntoken_profile = 'wlcg'");
        try
        {
            async Task<string> DescribeAsync(Reply reply)
            {
                var claims = await rig.ValidateAsync(reply);
                return $"{claims.Profile} {claims.Audiences[0]} {claims.Scopes}";
            }

            var login = await client.LogInAsync();
            Assert.Equal("SciTokens2 ANY offline_access read:/data storage.create:/out/alice", await DescribeAsync(login));
            Assert.Equal(
                "SciTokens2 ANY read:/data/a",
                await DescribeAsync(await client.ExchangeAsync(login, ("scope", "storage.read:/data/a"))));
            Assert.Equal("SciTokens2 ANY read:/data write:/scratch", await DescribeAsync(await rig.Robot.OwnTokenAsync()));
            Assert.Equal(
                $"Wlcg {WildcardAudience.Wlcg} storage.read:/data",
                await DescribeAsync(await new OAuthClient(rig, "public", null).LogInAsync("read:/data")));
        }
        finally
        {
            await rig.RestartAsync(ServerRig.DefaultSettings);
        }
    }

    [Fact]
    public async Task An_account_gets_only_what_it_may_have_and_the_page_says_so()
    {
        var login = await client.StartLoginAsync("read:/ write:/etc");
        var parts = (await browser.SignInAsync(login, "bob")).Split("will not get");
        Assert.Contains("read:/data", parts[0]);
        Assert.DoesNotContain("write:/etc", parts[0]);
        Assert.Contains("No rule gives write:/etc.", parts[1]);
        Assert.Contains("Of read:/, only read:/data is allowed.", parts[1]);
        await browser.SubmitAsync(("decision", "allow"));
        var claims = await rig.ValidateAsync(await client.PollAsync(login));
        Assert.Equal(("read:/data", ServerRig.Data), (claims.Scopes.ToString(), Assert.Single(claims.Audiences)));
    }

    [Theory]
    [InlineData("offline_access write:/data", ServerRig.Data, "No rule gives write:/data.")]
    [InlineData("storage.create:/out/bob", ServerRig.Data, "the rule ligo, but bob is not a member of LDGUsers.")]
    [InlineData("read:/data", "https://other.example", "read:/data is allowed only at https://data.example.")]
    public async Task A_refusal_reaches_the_terminal_with_no_click(string scope, string audience, string reason)
    {
        var login = await client.StartLoginAsync(scope, ("audience", audience));
        Assert.Contains(reason, await browser.SignInAsync(login, "bob"));
        var reply = await client.PollAsync(login);
        Assert.Equal("access_denied", reply.Error);
        Assert.StartsWith("The policy refuses this login.", reply.Reason);
        Assert.EndsWith(reason, reply.Reason);
        Assert.Contains(reason, await browser.OpenAsync(login["verification_uri_complete"]));
    }

    [Theory]
    [InlineData(30, "No rule gives write:/a/long/path/of/run/39.")]
    [InlineData(90, "more reasons. Ask for fewer scopes to see them.")]
    public async Task A_long_refusal_is_whole_or_says_how_much_is_missing(int scopes, string end)
    {
        var login = await client.StartLoginAsync(
            string.Join(' ', Enumerable.Range(10, scopes).Select(run => $"write:/a/long/path/of/run/{run}")));
        Assert.Contains($"/run/{scopes + 9}.", await browser.SignInAsync(login, "bob"));
        var reason = (await client.PollAsync(login)).Reason;
        Assert.EndsWith(end, reason);
        Assert.InRange(reason.Length, 1000, 2000);
    }

    [Fact]
    public async Task A_login_that_lost_one_audience_is_collected_for_the_other()
    {
        (string, string)[] both = [("resource", ServerRig.Data), ("resource", "https://other.example")];
        var login = await client.StartLoginAsync("offline_access read:/data", both);
        var parts = (await browser.SignInAsync(login, "bob")).Split("will not get");
        Assert.DoesNotContain("other.example", parts[0]);
        Assert.Contains("No rule gives this access at https://other.example.", parts[1]);
        await browser.SubmitAsync(("decision", "allow"));

        Assert.Equal("invalid_target", (await client.PollAsync(login, ("resource", "https://unasked.example"))).Error);
        var reply = await client.PollAsync(login, both);
        Assert.Equal([ServerRig.Data], (await rig.ValidateAsync(reply)).Audiences);
        Assert.Equal("invalid_target", (await client.RefreshAsync(reply, both)).Error);
    }

    [Theory]
    [InlineData("alice", "not the password")]
    [InlineData("alice", "")]
    [InlineData("nobody", ServerRig.Password)]
    public async Task Without_the_password_nothing_can_be_allowed(string account, string password)
    {
        var login = await client.StartLoginAsync();
        Assert.Contains("name or the password is wrong", await browser.SignInAsync(login, account, password));
        var page = await browser.PostAsync("/device", ("user_code", login["user_code"]), ("decision", "allow"));
        Assert.Contains("Nothing was granted", page);
        Assert.Equal("authorization_pending", (await client.PollAsync(login)).Error);
    }

    [Fact]
    public async Task A_form_that_did_not_come_from_the_page_is_refused()
    {
        var login = await client.StartLoginAsync();
        await browser.OpenAsync(login["verification_uri_complete"]);
        browser.Forget("__RequestVerificationToken");
        Assert.Contains("out of date", await browser.SubmitAsync(("account", "alice"), ("password", ServerRig.Password)));

        await browser.SignInAsync(login);
        Assert.Contains("frame-ancestors 'none'", browser.Last.Headers.GetValues("Content-Security-Policy").Single());
        browser.Forget("__RequestVerificationToken");
        Assert.Contains("out of date", await browser.SubmitAsync(("decision", "allow")));
        Assert.Equal("authorization_pending", (await client.PollAsync(login)).Error);
    }

    [Fact]
    public async Task Each_login_takes_the_password_again()
    {
        await browser.SignInAsync(await client.StartLoginAsync());
        await browser.SubmitAsync(("decision", "allow"));
        Assert.Contains("<h1>Sign in", await browser.OpenAsync((await client.StartLoginAsync())["verification_uri_complete"]));
    }

    [Fact]
    public async Task What_a_client_or_a_link_says_stays_text()
    {
        Assert.DoesNotContain("<i>", await browser.OpenAsync("/device?user_code=%22%3E%3Ci%3E"));
        Assert.DoesNotContain("<i>", await browser.PostAsync("/sign-in", ("account", "\"><i>")));

        var label = ("login_label", $"<i>\u202Elabel{new string('x', 200)}");
        var login = await client.StartLoginAsync("read:/data <i>scope</i>", ("audience", "\"><i>audience</i>"), label);
        await browser.OpenAsync($"/device?user_code={login["user_code"]}%22%3E%3Ci%3E");
        var page = await browser.SubmitAsync(("account", "alice"), ("password", ServerRig.Password));
        Assert.DoesNotContain("<i>", page);
        Assert.Contains("&lt;i&gt;scope", page);
        Assert.Contains($"&lt;i&gt;?label{new string('x', 91)}...<", page);
        Assert.Contains("&quot;&gt;&lt;i&gt;audience", page);
    }

    [Fact]
    public async Task Bad_requests_get_the_error_that_names_their_fault()
    {
        Assert.Equal("invalid_scope", (await client.StartLoginAsync("storage.read:/../x")).Error);
        Assert.Equal("invalid_scope", (await client.StartLoginAsync("")).Error);
        Assert.Equal("invalid_scope", (await client.StartLoginAsync("read:/data aud:elsewhere")).Error);
        Assert.Equal("invalid_target", (await client.StartLoginAsync(more: ("resource", "a\nb"))).Error);
        Assert.Equal("invalid_request", (await client.StartLoginAsync(new string('a', 70_000))).Error);
        Assert.Equal("invalid_client", (await new OAuthClient(rig, "daemon", "wrong").StartLoginAsync()).Error);
        Assert.Equal("invalid_client", (await new OAuthClient(rig, "daemon", null).StartLoginAsync()).Error);
        Assert.Equal("invalid_client", (await new OAuthClient(rig, "unknown", null).StartLoginAsync()).Error);
        Assert.Equal("unsupported_grant_type", (await client.PostAsync("token_endpoint", ("grant_type", "password"))).Error);
    }
}
