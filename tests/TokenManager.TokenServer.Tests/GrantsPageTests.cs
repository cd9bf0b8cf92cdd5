using System.Net;
using System.Text.RegularExpressions;

namespace TokenManager.TokenServer.Tests;

[Collection(nameof(SharedServer))]
public sealed class GrantsPageTests(ServerRig rig) : IDisposable
{
    private const string Revoke = "/grants/revoke";

    private readonly Browser browser = new(rig);

    public void Dispose() => browser.Dispose();

    [Fact]
    public async Task Users_see_and_revoke_their_own_grants_and_nobody_elses()
    {
        var kept = await rig.Client.LogInAsync("offline_access read:/data/kept");
        var doomed = await rig.Client.LogInAsync("offline_access read:/data/doomed", more: ("audience", "tape"));
        await rig.Client.LogInAsync("read:/data/once");
        var page = await SignInAsync("alice");
        Assert.All(["Read files in /data/kept", "Read files in /data/doomed", "at tape"], words => Assert.Contains(words, page));
        Assert.DoesNotContain("/data/once", page);
        var id = GrantAfter("/data/doomed", page);

        Assert.Contains("Enter your code", await browser.PostAsync("/sign-out"));
        Assert.DoesNotContain("/data/doomed", await SignInAsync("bob"));
        Assert.Contains("no such grant", await browser.PostAsync(Revoke, ("grant", id)));
        Assert.Contains("no such grant", await browser.OpenAsync($"{Revoke}?grant={id}"));
        await browser.OpenAsync("/grants");
        await browser.PostAsync("/sign-out");

        await SignInAsync("alice");
        Assert.DoesNotContain("Revoked", await browser.OpenAsync($"/grants?revoked={id}"));
        Assert.Contains("Read files in /data/doomed", await browser.OpenAsync($"{Revoke}?grant={id}"));
        browser.Forget("__RequestVerificationToken");
        Assert.Contains("Nothing was revoked", await browser.SubmitAsync());
        Assert.Null((doomed = await rig.Client.RefreshAsync(doomed)).Error);

        await browser.OpenAsync($"{Revoke}?grant={id}");
        using var again = browser.NewTab();
        foreach (var tab in new[] { browser, again })
        {
            page = await tab.SubmitAsync();
            Assert.Equal(HttpMethod.Get, tab.Last.RequestMessage!.Method);
            Assert.Matches("(?s)Revoked: .*read:/data/doomed.*stop working within 5 minutes", page);
            Assert.DoesNotContain("Read files in /data/doomed", page);
        }

        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(doomed)).Error);
        Assert.Null((await rig.Client.RefreshAsync(kept)).Error);
    }

    [Fact]
    public async Task Logins_with_the_same_scopes_are_told_apart_by_label_and_a_revoked_one_says_so()
    {
        var first = await rig.Client.LogInAsync(more: ("login_label", "main on submit1"));
        var login = await rig.Client.StartLoginAsync(more: ("login_label", "main on submit2"));
        await rig.Client.ApproveAsync(login, "alice");
        var second = await rig.Client.PollAsync(login);
        var page = await SignInAsync("alice");
        Assert.Contains("started from the address 127.0.0.1", page);

        await browser.OpenAsync($"{Revoke}?grant={GrantAfter("main on submit2", page)}");
        Assert.Matches("(?s)Revoked: .*main on submit2.*stop working.*main on submit1", await browser.SubmitAsync());
        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(second)).Error);
        Assert.Null((await rig.Client.RefreshAsync(first)).Error);
        Assert.Contains("This access was revoked", await browser.OpenAsync(login["verification_uri_complete"]));
    }

    [Fact]
    public async Task Only_what_the_policy_still_gives_is_listed()
    {
        await rig.Client.LogInAsync("offline_access read:/data/stays storage.create:/out/alice/goes");
        try
        {
            await rig.ReloadAsync("policy.toml", ServerRig.Rules.Replace(", \"storage.create:/out/{user}\"", ""));
            var page = await SignInAsync("alice");
            Assert.Matches("(?s)/data/stays.*which the policy no longer gives", page);
            Assert.DoesNotContain("/out/alice", page);
        }
        finally
        {
            await rig.ReloadAsync("policy.toml", ServerRig.Rules);
        }
    }

    [Fact]
    public async Task A_copy_of_the_cookies_is_of_no_use_after_signing_out()
    {
        var login = await rig.Client.StartLoginAsync();
        await browser.SignInAsync(login);
        using var copy = new Browser(rig);
        foreach (Cookie cookie in browser.Cookies.GetAllCookies())
        {
            copy.Cookies.Add(new Cookie(cookie.Name, cookie.Value, cookie.Path, cookie.Domain));
        }

        Assert.Contains("Your grants", await copy.OpenAsync("/grants"));

        await browser.PostAsync("/sign-out");
        Assert.Contains("<h1>Sign in", await copy.OpenAsync("/grants"));
        Assert.Contains("<h1>Sign in", await copy.OpenAsync(login["verification_uri_complete"]));
    }

    [Theory]
    [InlineData("https://portal.example/")]
    [InlineData("//portal.example/")]
    [InlineData("/\\portal.example/")]
    [InlineData("/\t/portal.example/")]
    public async Task Signing_in_never_leads_to_another_site(string next)
    {
        await browser.OpenAsync("/grants");
        browser.Forget("next");
        Assert.Contains(
            "Your grants", await browser.SubmitAsync(("next", next), ("account", "bob"), ("password", ServerRig.Password)));
    }

    private static string GrantAfter(string words, string page) =>
        Regex.Match(page, $"(?s){words}.*?name=\"grant\" value=\"(.*?)\"").Groups[1].Value;

    private async Task<string> SignInAsync(string account)
    {
        await browser.OpenAsync("/grants");
        return await browser.SubmitAsync(("account", account), ("password", ServerRig.Password));
    }
}
