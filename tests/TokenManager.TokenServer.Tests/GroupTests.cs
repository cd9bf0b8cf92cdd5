using TokenManager.Issuing.Policies;

namespace TokenManager.TokenServer.Tests;

/// <summary>The claim wlcg.groups.</summary>
[Collection(nameof(SharedServer))]
public sealed class GroupTests(ServerRig rig) : IAsyncLifetime
{
    private const string Rules = $"""
        {ServerRig.Rules}
        [rules.members]
        groups = ["LDGUsers"]
        wlcg_groups = ["/vo", "/vo/all"]
        scopes = ["wlcg.groups:/vo/prod", "wlcg.groups:/vo/admin"]
        [rules.tape]
        users = ["alice"]
        wlcg_groups = ["/vo/tape"]
        audiences = ["tape"]
        """;

    public Task InitializeAsync() => rig.ReloadAsync("policy.toml", Rules);

    public Task DisposeAsync() => rig.ReloadAsync("policy.toml", ServerRig.Rules);

    [Theory]
    [InlineData("read:/data", "")]
    [InlineData("wlcg.groups", "/vo /vo/all")]
    [InlineData("wlcg.groups:/vo/prod wlcg.groups:/vo/admin", "/vo/prod /vo/admin /vo /vo/all")]
    [InlineData("wlcg.groups:/vo/admin wlcg.groups wlcg.groups:/vo/prod", "/vo/admin /vo /vo/all /vo/prod")]
    [InlineData("wlcg.groups:/vo/all wlcg.groups:/other", "/vo/all /vo")]
    public async Task Groups_come_in_the_order_asked_on_the_page_and_in_each_token(string scopes, string groups)
    {
        using var browser = new Browser(rig);
        var login = await rig.Client.StartLoginAsync($"offline_access {scopes}", ("audience", ServerRig.Data));
        var page = await browser.SignInAsync(login);
        Assert.Equal(groups != "", page.Contains($"Act as a member of {groups.Replace(" ", ", ")}, with"));
        await browser.SubmitAsync(("decision", "allow"));
        var reply = await rig.Client.PollAsync(login);
        Assert.Equal(groups, await GroupsOfAsync(reply));
        Assert.Equal(groups, await GroupsOfAsync(await rig.Client.RefreshAsync(reply)));
    }

    [Fact]
    public async Task A_refresh_chooses_among_the_groups_that_were_allowed_and_are_still_given()
    {
        var reply = await rig.Client.LogInAsync("offline_access read:/data wlcg.groups:/vo/prod wlcg.groups:/vo/all");
        reply = await rig.Client.RefreshAsync(reply, ("scope", "wlcg.groups:/vo/all wlcg.groups:/vo/prod"));
        Assert.Equal("/vo/all /vo/prod /vo", await GroupsOfAsync(reply));
        reply = await rig.Client.RefreshAsync(reply, ("scope", "read:/data"));
        Assert.Equal("", await GroupsOfAsync(reply));
        Assert.Equal("invalid_scope", (await rig.Client.RefreshAsync(reply, ("scope", "wlcg.groups:/vo/admin"))).Error);

        await rig.ReloadAsync("policy.toml", Rules.Replace("\"wlcg.groups:/vo/prod\", ", ""));
        Assert.Equal("/vo/all /vo", await GroupsOfAsync(await rig.Client.RefreshAsync(reply)));
    }

    [Fact]
    public async Task A_default_group_is_in_a_token_only_if_it_is_given_at_all_its_audiences()
    {
        var reply = await rig.Client.LogInAsync("offline_access wlcg.groups");
        Assert.Equal("/vo /vo/all", await GroupsOfAsync(reply));
        reply = await rig.Client.RefreshAsync(reply, ("audience", "tape"));
        Assert.Equal("/vo /vo/all /vo/tape", await GroupsOfAsync(reply, "tape"));
        Assert.Equal("/vo /vo/all", await GroupsOfAsync(await rig.Client.RefreshAsync(reply, ("audience", "tape disk")), "tape"));
    }

    [Fact]
    public async Task An_exchange_gains_no_group_and_does_not_bring_ignored_groups_into_force()
    {
        var reply = await rig.Client.LogInAsync("read:/data wlcg.groups:/vo/prod wlcg.groups");
        Assert.Equal("/vo/prod /vo /vo/all", await GroupsOfAsync(await rig.Client.ExchangeAsync(reply)));
        var narrow = await rig.Client.ExchangeAsync(reply, ("scope", "read:/data/a wlcg.groups"), ("audience", "tape"));
        Assert.Equal("/vo /vo/all", await GroupsOfAsync(narrow, "tape"));
        Assert.Equal("invalid_scope", (await rig.Client.ExchangeAsync(reply, ("scope", "wlcg.groups"))).Error);
    }

    [Theory]
    [InlineData("vo"), InlineData("/vo/"), InlineData("/a b"), InlineData("/vo/{user}")]
    public void A_policy_with_a_bad_group_name_is_refused(string name) => Assert.Contains(
        "/ligo/production",
        Assert.Throws<BadInputException>(
            () => Policy.Parse($"[rules.a]\nusers = ['*']\nwlcg_groups = ['{name}']", StringComparer.Ordinal)).Message);

    private async Task<string> GroupsOfAsync(Reply reply, string audience = ServerRig.Data) =>
        string.Join(' ', (await rig.ValidateAsync(reply, audience)).Groups);
}
