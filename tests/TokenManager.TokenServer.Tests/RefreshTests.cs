using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Tests;

[Collection(nameof(SharedServer))]
public sealed class RefreshTests(ServerRig rig)
{
    private readonly OAuthClient client = rig.Client;

    [Fact]
    public async Task A_refresh_narrows_the_access_token_and_keeps_the_whole_grant()
    {
        var reply = await client.LogInAsync();
        foreach (var scope in new[] { "storage.read:/data/run1", "read:/data", "storage.create:/out/alice/7", "offline_access" })
        {
            reply = await client.RefreshAsync(reply, ("scope", scope));
            Assert.Equal((scope, scope), (reply["scope"], (await rig.ValidateAsync(reply)).Scopes.ToString()));
        }

        Assert.Equal(OAuthClient.Everything, (await client.RefreshAsync(reply))["scope"]);
    }

    [Fact]
    public async Task A_refresh_never_widens_and_a_refusal_spends_nothing()
    {
        var reply = await client.LogInAsync("offline_access storage.read:/data/run1");
        string[] wider =
        [
            "storage.read:/data", "storage.read:/data/run10", "storage.read:/data/run1/../x", "read:/data/run1/%2e%2e/x", "read",
            "storage.read:/data/run1,x", "storage.modify:/data/run1", "read:/data/run1 storage.create:/out/alice",
            "compute.create",
        ];
        foreach (var scope in wider)
        {
            Assert.Equal((scope, "invalid_scope"), (scope, (await client.RefreshAsync(reply, ("scope", scope))).Error));
        }

        Assert.Null((await client.RefreshAsync(reply)).Error);
    }

    [Theory]
    [InlineData("resource")]
    [InlineData("audience")]
    public async Task An_audience_can_be_narrowed_but_not_added(string parameter)
    {
        var reply = await client.LogInAsync(more: [(parameter, ServerRig.Data), (parameter, "tape cache")]);
        Assert.Equal("invalid_target", (await client.RefreshAsync(reply, (parameter, "other"))).Error);
        Assert.Equal("invalid_target", (await client.RefreshAsync(reply, (parameter, "ANY"))).Error);
        reply = await client.RefreshAsync(reply, (parameter, "tape"));
        Assert.Equal(["tape"], (await rig.ValidateAsync(reply, "tape")).Audiences);
        reply = await client.RefreshAsync(reply);
        Assert.Equal(["cache", ServerRig.Data, "tape"], (await rig.ValidateAsync(reply)).Audiences.Order());
    }

    [Fact]
    public async Task A_spent_token_that_comes_back_ends_its_chain()
    {
        var first = await client.LogInAsync();
        var second = await client.RefreshAsync(first);
        Assert.NotEqual(first["refresh_token"], second["refresh_token"]);
        Assert.Equal("invalid_grant", (await client.RefreshAsync(first)).Error);
        Assert.Equal("invalid_grant", (await client.RefreshAsync(second)).Error);
    }

    [Fact]
    public async Task Of_refreshes_that_race_only_one_wins()
    {
        var reply = await client.LogInAsync();
        var replies = await Task.WhenAll(Enumerable.Range(0, 12).Select(_ => client.RefreshAsync(reply)));
        Assert.Equal((1, 11), (replies.Count(r => r.Status == 200), replies.Count(r => r.Error == "invalid_grant")));
    }

    [Fact]
    public async Task Only_its_own_client_can_use_or_revoke_a_refresh_token()
    {
        var (reply, other) = (await client.LogInAsync(), new OAuthClient(rig, "public", null));
        Assert.Equal("invalid_grant", (await other.RefreshAsync(reply)).Error);
        await other.RevokeAsync(reply["refresh_token"]);
        reply = await client.RefreshAsync(reply);
        Assert.Equal(200, (await client.RevokeAsync(reply["refresh_token"])).Status);
        Assert.Equal("invalid_grant", (await client.RefreshAsync(reply)).Error);
        Assert.Equal(200, (await client.RevokeAsync("unknown")).Status);
    }

    [Fact]
    public async Task An_access_token_is_not_a_refresh_token_and_cannot_be_revoked()
    {
        var token = (await client.LogInAsync())["access_token"];
        var reply = await client.PostAsync("token_endpoint", ("grant_type", "refresh_token"), ("refresh_token", token));
        Assert.Equal("invalid_grant", reply.Error);
        Assert.Equal("unsupported_token_type", (await client.RevokeAsync(token)).Error);
    }

    [Fact]
    public async Task Pruning_forgets_spent_and_expired_tokens_only()
    {
        var spent = await client.LogInAsync();
        var current = await client.RefreshAsync(spent);
        await using var store = new ServerStore(rig.PathOf("state"));
        await store.PruneAsync(DateTime.UtcNow.AddDays(29), default);

        // Were it still known, this would be a replay, and end the chain.
        Assert.Equal("invalid_grant", (await client.RefreshAsync(spent)).Error);
        Assert.Null((await client.RefreshAsync(current)).Error);
        await store.PruneAsync(DateTime.UtcNow.AddDays(31), default);
        Assert.Empty(store.Grants);
    }

    [Fact]
    public async Task The_revoke_command_ends_one_accounts_logins_at_once()
    {
        var (alices, bobs) = (await client.LogInAsync(), await client.LogInAsync(account: "bob"));
        var uncollected = await client.StartLoginAsync();
        await client.ApproveAsync(uncollected, "bob");

        Assert.Matches("^Revoked [1-9][0-9]* grants? of bob", (await rig.RunAsync("", "revoke", "Bob")).Output);
        Assert.Equal("invalid_grant", (await client.RefreshAsync(bobs)).Error);
        Assert.Equal("invalid_grant", (await client.PollAsync(uncollected)).Error);
        Assert.Null((await client.RefreshAsync(alices)).Error);
        Assert.Null((await client.RefreshAsync(await client.LogInAsync(account: "bob"))).Error);
    }
}
