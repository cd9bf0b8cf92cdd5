namespace TokenManager.TokenServer.Tests;

[Collection(nameof(SharedServer))]
public sealed class IntrospectionTests(ServerRig rig)
{
    private const string Inactive = """{"active":false}""";

    private readonly OAuthClient client = rig.Client;

    [Fact]
    public async Task An_access_token_is_described_to_any_client_that_has_a_secret()
    {
        var reply = await client.RefreshAsync(
            await client.LogInAsync(), ("scope", "read:/data/a"), ("audience", ServerRig.Data), ("node_address", "192.0.2.7"));
        var (claims, said) = (await rig.ValidateAsync(reply), await AskAsync(rig.Robot, reply["access_token"]));
        string[] fields = ["active", "iss", "sub", "client_id", "scope", "aud", "node_address", "jti", "exp", "token_type"];
        Assert.Equal(
            $"true {rig.Issuer} alice daemon read:/data/a {ServerRig.Data} 192.0.2.7 {claims.Id} "
            + $"{claims.ExpiresAt.ToUnixTimeSeconds()} Bearer",
            string.Join(' ', fields.Select(field => said[field])));

        Assert.Equal(Inactive, (await AskAsync(new(rig, "public", null), reply["access_token"])).Json.ToJsonString());
        Assert.Equal("invalid_client", (await AskAsync(new(rig, "robot", "wrong"), reply["access_token"])).Error);
        Assert.Equal(Inactive, (await AskAsync(client, reply["access_token"][..^8] + "AAAAAAAA")).Json.ToJsonString());
        Assert.Equal(Inactive, (await AskAsync(client, "nonsense")).Json.ToJsonString());
    }

    [Fact]
    public async Task A_refresh_token_is_described_only_to_its_client_and_only_while_a_refresh_would_work()
    {
        var token = (await client.LogInAsync())["refresh_token"];
        Assert.Equal(OAuthClient.Everything, (await AskAsync(client, token))["scope"]);
        Assert.Equal(Inactive, (await AskAsync(rig.Robot, token)).Json.ToJsonString());
        try
        {
            await rig.ReloadAsync("policy.toml", ServerRig.Rules.Replace(", \"storage.create:/out/{user}\"", ""));
            Assert.Equal("offline_access storage.read:/data", (await AskAsync(client, token))["scope"]);
            await rig.ReloadAsync("policy.toml", ServerRig.Rules.Replace("Alice", "Somebody"));
            Assert.Equal(Inactive, (await AskAsync(client, token)).Json.ToJsonString());
        }
        finally
        {
            await rig.ReloadAsync("policy.toml", ServerRig.Rules);
        }

        await client.RevokeAsync(token);
        Assert.Equal(Inactive, (await AskAsync(client, token)).Json.ToJsonString());
    }

    [Fact]
    public async Task Asking_about_a_spent_token_does_not_end_its_successor()
    {
        var first = await client.LogInAsync();
        var second = await client.RefreshAsync(first);
        Assert.Equal(Inactive, (await AskAsync(client, first["refresh_token"])).Json.ToJsonString());
        Assert.Null((await client.RefreshAsync(second)).Error);
    }

    [Fact]
    public async Task A_spent_token_is_active_during_its_grace_until_it_is_revoked()
    {
        await rig.RestartAsync("rotation_grace = '1h'");
        try
        {
            var first = await client.LogInAsync();
            var second = await client.RefreshAsync(first);
            Assert.Equal("true", (await AskAsync(client, first["refresh_token"]))["active"]);
            await client.RevokeAsync(second["refresh_token"]);
            Assert.Equal("false", (await AskAsync(client, first["refresh_token"]))["active"]);
        }
        finally
        {
            await rig.RestartAsync(ServerRig.DefaultSettings);
        }
    }

    private static Task<Reply> AskAsync(OAuthClient asker, string token) =>
        asker.PostAsync("introspection_endpoint", ("token", token));
}
