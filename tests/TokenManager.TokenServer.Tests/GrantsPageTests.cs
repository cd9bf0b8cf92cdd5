using System.Text.RegularExpressions;

namespace TokenManager.TokenServer.Tests;

[Collection(nameof(SharedServer))]
public sealed class GrantsPageTests(ServerRig rig) : IDisposable
{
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
        var grant = ("grant", Regex.Match(
            page, "/data/doomed.*?name=\"grant\" value=\"(.*?)\"", RegexOptions.Singleline).Groups[1].Value);

        Assert.Contains("Enter your code", await browser.PostAsync("/sign-out"));
        Assert.DoesNotContain("/data/doomed", await SignInAsync("bob"));
        Assert.Contains("no such grant", await browser.PostAsync("/grants", grant));
        await browser.PostAsync("/sign-out");

        await SignInAsync("alice");
        browser.Forget("__RequestVerificationToken");
        Assert.Contains("has expired", await browser.PostAsync("/grants", grant));
        Assert.Null((doomed = await rig.Client.RefreshAsync(doomed)).Error);

        await browser.OpenAsync("/grants");
        page = await browser.PostAsync("/grants", grant);
        Assert.Contains("stop working within 5 minutes", page);
        Assert.DoesNotContain("/data/doomed", page);
        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(doomed)).Error);
        Assert.Null((await rig.Client.RefreshAsync(kept)).Error);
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

    private async Task<string> SignInAsync(string account)
    {
        await browser.OpenAsync("/grants");
        return await browser.SubmitAsync(("account", account), ("password", ServerRig.Password));
    }
}
