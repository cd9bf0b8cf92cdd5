using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer.Tests;

/// <summary>Exchange, client credentials, and the limits on a token's life and node.</summary>
[Collection(nameof(SharedServer))]
public sealed class NarrowingTests(ServerRig rig)
{
    private readonly OAuthClient robot = rig.Robot;

    [Fact]
    public async Task A_client_gets_tokens_of_its_own_only_by_a_rule()
    {
        var reply = await robot.OwnTokenAsync(("scope", "offline_access storage.read:/data/run1"));
        var claims = await rig.ValidateAsync(reply);
        Assert.Equal(("client:robot", "offline_access storage.read:/data/run1"), (claims.Subject, claims.Scopes.ToString()));
        Assert.Null(reply.Json["refresh_token"]);
        Assert.Equal("storage.modify:/scratch storage.read:/data", (await robot.OwnTokenAsync())["scope"]);
        Assert.Equal("invalid_scope", (await robot.OwnTokenAsync(("scope", "storage.read:/"))).Error);
        Assert.Equal("unauthorized_client", (await rig.Client.OwnTokenAsync()).Error);
        Assert.Equal("invalid_client", (await new OAuthClient(rig, "robot", "wrong").OwnTokenAsync()).Error);
        Assert.NotNull((await new OAuthClient(rig, "public", null).OwnTokenAsync()).Error);
    }

    [Fact]
    public async Task A_token_is_spelled_in_one_profile()
    {
        var claims = await rig.ValidateAsync(await robot.OwnTokenAsync(("scope", "storage.read:/data write:/scratch")));
        Assert.Equal((TokenProfile.Wlcg, "storage.modify:/scratch storage.read:/data"), (claims.Profile, $"{claims.Scopes}"));
    }

    [Fact]
    public async Task Every_grant_type_honours_a_shorter_life_and_a_node()
    {
        (string, string)[] limits = [("expires_in", "90"), ("node_address", "2001:DB8:0::7")];
        Reply[] replies =
        [
            await rig.Client.RefreshAsync(await rig.Client.LogInAsync(), limits),
            await robot.OwnTokenAsync(limits),
            await robot.ExchangeAsync(await robot.OwnTokenAsync(), limits),
        ];
        foreach (var reply in replies)
        {
            var claims = await rig.ValidateAsync(reply, from: "2001:db8::7");
            Assert.Equal(("90", TimeSpan.FromSeconds(90)), (reply["expires_in"], claims.ExpiresAt - claims.IssuedAt));
            Assert.Equal(RejectionReason.WrongNode, (await rig.JudgeAsync(reply, from: "2001:db8::8")).Rejection?.Reason);
        }

        // The limits were for that one token, and do not stick to the grant.
        var next = await rig.Client.RefreshAsync(replies[0], ("expires_in", "86400"));
        Assert.Equal(("300", null), (next["expires_in"], (await rig.ValidateAsync(next)).NodeAddress));
    }

    [Theory]
    [InlineData("expires_in", "", "0", "-5", "1.5", "5m", "99999999999")]
    [InlineData("node_address", "", "node7", "7", "192.0.2.0/24", "192.0.2.7:80", "fe80::1%2", "192.0.2.7 192.0.2.8")]
    public async Task A_limit_that_cannot_be_read_is_refused_and_not_ignored(string name, params string[] values)
    {
        foreach (var value in values)
        {
            Assert.Equal((value, "invalid_request"), (value, (await robot.OwnTokenAsync((name, value))).Error));
        }

        var good = name == "expires_in" ? "5" : "192.0.2.7";
        Assert.Equal("invalid_request", (await robot.OwnTokenAsync((name, good), (name, good))).Error);
    }

    [Fact]
    public async Task An_exchange_narrows_and_never_widens()
    {
        var login = await rig.Client.LogInAsync();
        var reply = await rig.Client.ExchangeAsync(login, ("scope", "offline_access read:/data/a"), ("audience", ServerRig.Data));
        var claims = await rig.ValidateAsync(reply);
        Assert.Equal(("alice", "offline_access read:/data/a"), (claims.Subject, claims.Scopes.ToString()));
        Assert.Equal((OAuthClient.AccessToken, null), (reply["issued_token_type"], reply.Json["refresh_token"]));
        Assert.Equal([ServerRig.Data], (await rig.ValidateAsync(await rig.Client.ExchangeAsync(reply))).Audiences);
        Assert.Equal("invalid_scope", (await rig.Client.ExchangeAsync(reply, ("scope", "read:/data"))).Error);
        Assert.Equal("invalid_target", (await rig.Client.ExchangeAsync(reply, ("audience", "ANY"))).Error);
        Assert.Equal("invalid_target", (await rig.Client.ExchangeAsync(reply, ("resource", "https://other.example"))).Error);
        var refresh = ("requested_token_type", "urn:ietf:params:oauth:token-type:refresh_token");
        Assert.Equal("invalid_request", (await rig.Client.ExchangeAsync(reply, refresh)).Error);
    }

    [Fact]
    public async Task An_exchange_keeps_the_binding_and_the_end()
    {
        var bound = await robot.OwnTokenAsync(("node_address", "192.0.2.7"), ("expires_in", "100"));
        var claims = await rig.ValidateAsync(await robot.ExchangeAsync(bound, ("expires_in", "300")));
        Assert.Equal(
            (IPAddress.Parse("192.0.2.7"), (await rig.ValidateAsync(bound)).ExpiresAt), (claims.NodeAddress, claims.ExpiresAt));
        Assert.Null((await robot.ExchangeAsync(bound, ("node_address", "::ffff:192.0.2.7"))).Error);
        Assert.Contains("bound to 192.0.2.7", (await robot.ExchangeAsync(bound, ("node_address", "192.0.2.8"))).Reason);
    }

    [Fact]
    public async Task Only_a_clients_own_live_access_token_can_be_exchanged()
    {
        var (login, brief) = (await rig.Client.LogInAsync(), await robot.OwnTokenAsync(("expires_in", "1")));
        Assert.Equal("invalid_request", (await robot.ExchangeAsync(login)).Error);

        using var key = SigningKey.Generate();
        var contents =
            new TokenContents { Scopes = ScopeSet.Parse("read:/"), Audiences = ["ANY"], Subject = "a", ClientId = "daemon" };
        foreach (var token in new[] { new TokenSigner(rig.Issuer, key).Create(contents), login["refresh_token"], "nonsense" })
        {
            var reply = await rig.Client.PostAsync(
                "token_endpoint",
                ("grant_type", OAuthClient.Exchange), ("subject_token", token), ("subject_token_type", OAuthClient.AccessToken));
            Assert.Equal("invalid_request", reply.Error);
        }

        while ((await rig.JudgeAsync(brief)).IsValid)
        {
            await Task.Delay(100);
        }

        Assert.Equal("invalid_request", (await robot.ExchangeAsync(brief)).Error);
    }
}
