using System.Net;
using System.Security.Claims;
using System.Text.RegularExpressions;
using Microsoft.EntityFrameworkCore;
using TokenManager.SciTokens;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Configuration;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Tests;

public sealed class UpstreamTests(StandInUpstream upstream) : IClassFixture<StandInUpstream>, IDisposable
{
    private const string Wanted = "offline_access storage.create:/out storage.read:/data";

    private readonly Browser browser = new(upstream.Rig);
    private readonly OAuthClient client = upstream.Rig.Client;
    private Reply login = null!;

    public void Dispose()
    {
        (upstream.Forger, upstream.UserInfo) = (null, []);
        browser.Dispose();
    }

    [Fact]
    public async Task Groups_come_from_the_claims_and_the_latest_sign_in_counts_for_every_grant()
    {
        var reply = await LogInAsync("Carol");
        var claims = await upstream.Rig.ValidateAsync(reply);
        Assert.Equal(
            ("carol", "offline_access storage.create:/out/carol storage.read:/data"), (claims.Subject, $"{claims.Scopes}"));
        Assert.InRange(TimeSpan.FromSeconds((int)reply.Json["refresh_expires_in"]!).TotalDays, 6.9, 7.01);

        Assert.Contains("carol is not a member of LDGUsers", await SignInAsync("Carol", ("isMemberOf", "Virgo")));
        reply = await client.RefreshAsync(reply);
        Assert.Equal("invalid_grant", reply.Error);
        Assert.Contains("carol is not a member of LDGUsers", reply.Reason);
    }

    [Fact]
    public async Task Groups_may_come_from_the_userinfo_endpoint()
    {
        upstream.UserInfo = new() { ["isMemberOf"] = new[] { "Virgo", "LDGUsers" } };
        Assert.Contains("Create new files in /out/dave", await SignInAsync("dave"));
    }

    [Fact]
    public async Task Grants_stop_when_the_last_sign_in_is_too_old()
    {
        var reply = await LogInAsync("erin");
        await using var store = new ServerStore(upstream.Rig.PathOf("state"));
        var then = DateTime.UtcNow.AddDays(-8);
        await store.Users.Where(user => user.Name == "erin").ExecuteUpdateAsync(set => set.SetProperty(u => u.SignedInAt, then));
        Assert.Equal("The user has to sign in again.", (await client.RefreshAsync(reply)).Reason);
    }

    [Fact]
    public async Task A_name_stays_with_its_first_holder_until_the_operator_frees_it()
    {
        var reply = await LogInAsync("frank");
        Assert.Contains("belongs to somebody else", await SignInAsync("FRANK", ("sub", "another person")));
        Assert.Contains("belongs to somebody else", await SignInAsync("alice"));
        Assert.Contains("signs in upstream", (await upstream.Rig.RunAsync(ServerRig.Password, "set-password", "frank")).Error);

        Assert.Equal("Revoked 1 grant of frank.\nRemoved frank.\n", (await upstream.Rig.RunAsync("", "remove", "frank")).Output);
        Assert.Contains("Allow access?", await SignInAsync("frank", ("sub", "another person"), ("isMemberOf", "LDGUsers")));
        Assert.Equal("invalid_grant", (await client.RefreshAsync(reply)).Error);
    }

    [Fact]
    public async Task A_name_that_is_a_path_gets_no_folder() =>
        Assert.Equal("offline_access storage.read:/data", (await LogInAsync("../alice"))["scope"]);

    [Theory]
    [InlineData("eppn", "gina@elsewhere.example", "names that end in @ligo.example")]
    [InlineData("eppn", "@ligo.example", "cannot be used here")]
    [InlineData("eppn", "\u212Aim@ligo.example", "cannot be used here")]
    [InlineData("eppn", "client:robot@ligo.example", "cannot be used here")]
    [InlineData("aud", "another-client", "could not be completed")]
    [InlineData("iss", "https://elsewhere.example", "could not be completed")]
    [InlineData("nonce", "replayed", "could not be completed")]
    public async Task An_ID_token_that_will_not_do_signs_nobody_in(string claim, string value, string reason)
    {
        Assert.Contains(reason, await SignInAsync("gina", (claim, value)));
        Assert.Contains("<h1>Sign in", await browser.OpenAsync("/grants"));
    }

    [Fact]
    public async Task Nor_does_a_forged_one_or_a_return_that_nobody_set_out_on()
    {
        upstream.Forger = SigningKey.Generate();
        Assert.Contains("could not be completed", await SignInAsync("gina"));
        Assert.Contains("could not be completed", await browser.OpenAsync("/upstream/done?code=a&state=b"));
        Assert.Contains("<h1>Sign in", await browser.OpenAsync("/grants"));
    }

    [Theory]
    [InlineData("True", "a@b.example")]
    [InlineData("false", null)]
    [InlineData("", null)]
    public void An_e_mail_address_is_a_name_only_if_it_is_verified(string verified, string? name)
    {
        var settings =
            SettingsFile.Load(upstream.Rig.PathOf("config.toml")).Upstream! with { UserClaim = "email", UserSuffix = null };
        var claims = new ClaimsIdentity([new("sub", "1"), new("email", "a@b.example"), new("email_verified", verified)]);
        Assert.Equal(name, UpstreamUser.Read(settings, new(claims)).User?.Name);
    }

    private async Task<Reply> LogInAsync(string name)
    {
        await SignInAsync(name, ("isMemberOf", new[] { "Virgo", "LDGUsers" }));
        await browser.SubmitAsync(("decision", "allow"));
        return await client.PollAsync(login);
    }

    private async Task<string> SignInAsync(string name, params (string Name, object Value)[] claims)
    {
        upstream.IdToken = new() { ["sub"] = $"id of {name}", ["eppn"] = $"{name}@ligo.example" };
        Array.ForEach(claims, claim => upstream.IdToken[claim.Name] = claim.Value);
        login = await client.StartLoginAsync(Wanted);
        var link =
            Regex.Match(await browser.OpenAsync(login["verification_uri_complete"]), "href=\"(.*?)\">Sign in with The Fed");
        return await browser.OpenAsync(WebUtility.HtmlDecode(link.Groups[1].Value));
    }
}
