using Microsoft.EntityFrameworkCore;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Tests;

/// <summary>Forms that are sent twice or late, and pages that are opened again.</summary>
[Collection(nameof(SharedServer))]
public sealed class RepeatTests(ServerRig rig) : IDisposable
{
    private static readonly (string, string)[] Alice = [("account", "alice"), ("password", ServerRig.Password)];

    private readonly Browser browser = new(rig);
    private readonly OAuthClient client = rig.Client;

    public void Dispose() => browser.Dispose();

    [Theory]
    [InlineData("allow", "allow", "already allowed", null)]
    [InlineData("allow", "deny", "already allowed", null)]
    [InlineData("deny", "allow", "already denied", "access_denied")]
    [InlineData("deny", "deny", "already denied", "access_denied")]
    public async Task The_first_decision_stands(string first, string second, string words, string? error)
    {
        var login = await client.StartLoginAsync();
        await browser.SignInAsync(login);
        using Browser tab = browser.NewTab(), stranger = new(rig);
        Assert.DoesNotContain("already", await browser.SubmitAsync(("decision", first)));
        Assert.Contains(words, await tab.SubmitAsync(("decision", second)));
        Assert.Contains(words, await stranger.OpenAsync(login["verification_uri_complete"]));
        var reply = await client.PollAsync(login);
        Assert.Equal(error, reply.Error);
        Assert.Equal(error is null ? null : "The user denied the login.", (string?)reply.Json["error_description"]);
    }

    [Fact]
    public async Task Of_decisions_that_are_sent_together_one_counts_and_every_page_says_which()
    {
        for (var round = 0; round < 10; round++)
        {
            var login = await client.StartLoginAsync();
            await browser.SignInAsync(login);
            var pages = await Task.WhenAll(Enumerable.Range(round, 6).Select(async click =>
            {
                using var tab = browser.NewTab();
                return await tab.SubmitAsync(("decision", click % 2 == 0 ? "allow" : "deny"));
            }));
            var outcome = (await client.PollAsync(login)).Error is null ? "allowed" : "denied";
            Assert.Single(pages, page => page.Contains($"<h1>Access {outcome}"));
            Assert.Equal(5, pages.Count(page => page.Contains($"<h1>Access was already {outcome}")));
        }
    }

    [Fact]
    public async Task Two_logins_in_two_tabs_are_both_allowed()
    {
        var (one, two) = (await client.StartLoginAsync(), await client.StartLoginAsync());
        using var tab = browser.NewTab();
        await browser.OpenAsync(one["verification_uri_complete"]);
        await tab.OpenAsync(two["verification_uri_complete"]);
        using var secondClick = browser.NewTab();
        foreach (var each in new[] { browser, secondClick, tab })
        {
            Assert.Contains("Allow access?", await each.SubmitAsync(Alice));
        }

        Assert.Contains("Access allowed", await tab.SubmitAsync(("decision", "allow")));
        Assert.Contains("Access allowed", await browser.SubmitAsync(("decision", "allow")));
        Assert.Equal((null, null), ((await client.PollAsync(one)).Error, (await client.PollAsync(two)).Error));
    }

    [Fact]
    public async Task Open_pages_outlast_a_restart()
    {
        var login = await client.StartLoginAsync();
        await browser.OpenAsync(login["verification_uri_complete"]);
        await rig.RestartAsync(ServerRig.DefaultSettings);
        Assert.Contains("Allow access?", await browser.SubmitAsync(Alice));
        await rig.RestartAsync(ServerRig.DefaultSettings);
        Assert.Contains("Access allowed", await browser.SubmitAsync(("decision", "allow")));
    }

    [Fact]
    public async Task Consent_that_was_read_as_one_account_is_not_given_as_another()
    {
        var login = await client.StartLoginAsync("read:/data", ("audience", ServerRig.Data));
        await browser.SignInAsync(login);
        using var tab = browser.NewTab();
        Assert.Contains("<h1>Sign in", await tab.PostAsync("/sign-out", ("next", $"/device?user_code={login["user_code"]}")));
        Assert.Contains("as <b>bob</b>", await tab.SubmitAsync(("account", "bob"), ("password", ServerRig.Password)));

        Assert.Contains("this has changed", await browser.SubmitAsync(("decision", "allow")));
        Assert.Equal("authorization_pending", (await client.PollAsync(login)).Error);
        await browser.SubmitAsync(("decision", "allow"));
        Assert.Equal("bob", (await rig.ValidateAsync(await client.PollAsync(login))).Subject);
    }

    [Fact]
    public async Task Cookies_are_blamed_only_when_none_came_and_the_code_is_kept()
    {
        var login = await client.StartLoginAsync();
        await browser.OpenAsync(login["verification_uri_complete"]);
        browser.Cookies.GetAllCookies().ToList().ForEach(cookie => cookie.Expired = true);
        Assert.Contains("sent no cookie", await browser.SubmitAsync(Alice));
        Assert.Contains(login["user_code"], await browser.SubmitAsync(Alice));

        await ExpireAsync("session");
        Assert.Contains("not signed in any more", await browser.SubmitAsync(("decision", "allow")));
        Assert.Contains(login["user_code"], await browser.SubmitAsync(Alice));
    }

    [Fact]
    public async Task A_login_that_ran_out_is_not_called_wrong_or_allowed()
    {
        var (waiting, uncollected) = (await client.StartLoginAsync(), await client.StartLoginAsync());
        await client.ApproveAsync(uncollected, "alice");
        await ExpireAsync("device_code");
        Assert.Contains("This login has expired", await browser.OpenAsync(waiting["verification_uri_complete"]));
        Assert.Contains("This login has expired", await browser.OpenAsync(uncollected["verification_uri_complete"]));
    }

    [Theory]
    [InlineData("/sign-in", 200, "<h1>Sign in")]
    [InlineData("/sign-out", 200, "<h1>Sign in")]
    [InlineData("/nothing/here", 404, "no such page")]
    [InlineData("/device?user_code=1234", 400, "value=\"1234\" inputmode=\"numeric\"")]
    public async Task Any_address_gives_a_page(string address, int status, string words)
    {
        Assert.Contains(words, await browser.OpenAsync(address));
        Assert.Equal(status, (int)browser.Last.StatusCode);
    }

    private async Task ExpireAsync(string type)
    {
        await using var store = new ServerStore(rig.PathOf("state"));
        var past = DateTime.UtcNow.AddSeconds(-1);
        await store.Tokens.Where(row => row.Type!.EndsWith(type))
            .ExecuteUpdateAsync(set => set.SetProperty(row => row.ExpirationDate, past));
    }
}
