using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using TokenManager.TokenServer.Configuration;

namespace TokenManager.TokenServer.Tests;

public sealed class WorkflowTests : IAsyncLifetime
{
    private readonly ServerRig rig = new();

    private OAuthClient Client => new(rig, "workflow", null);

    private string Grants => File.ReadAllText(rig.PathOf("grants.toml"));

    public Task InitializeAsync() => File.WriteAllTextAsync(rig.PathOf("grants.toml"), rig.Listen);

    public Task DisposeAsync() => rig.DisposeAsync();

    [Fact]
    public async Task A_file_of_hashes_is_all_that_a_workflows_token_service_needs()
    {
        var tokens = await Task.WhenAll(
            GrantAsync("alice", "--scope", "storage.read:/frames,storage.create:/out", "--audience", ServerRig.Data),
            GrantAsync("bob", "--scope", "read:/cal", "--name", "it's \"bob\"", "--life", "2m"),
            GrantAsync("carol", "--scope", "read:/cal"));
        var (alice, bob, carol) = (tokens[0], tokens[1], tokens[2]);
        await rig.StartAsync("workflow", "serve", "grants.toml");

        var reply = await Client.RefreshAsync(alice, ("scope", "storage.read:/frames/O4"), ("node_address", "192.0.2.7"));
        var claims = await rig.ValidateAsync(reply);
        Assert.Equal(
            ("alice", "storage.read:/frames/O4", "192.0.2.7"), (claims.Subject, $"{claims.Scopes}", $"{claims.NodeAddress}"));
        Assert.Null(reply.Json["refresh_token"]);
        Assert.Null((await Client.ExchangeAsync(reply, ("expires_in", "5"))).Error);
        Assert.Equal("invalid_scope", (await Client.RefreshAsync(alice, ("scope", "storage.read:/cal"))).Error);
        Assert.Equal("invalid_target", (await Client.RefreshAsync(alice, ("audience", "tape"))).Error);
        Assert.InRange((int)(await Client.RefreshAsync(bob)).Json["expires_in"]!, 1, 120);

        // Whoever reads the file learns nothing that works, and nobody can log in.
        Assert.Equal("invalid_grant", (await Client.RefreshAsync(Holding(WorkflowGrants.Hash(alice["refresh_token"])))).Error);
        Assert.Equal("unsupported_grant_type", (await Client.OwnTokenAsync()).Error);
        Assert.Equal(HttpStatusCode.NotFound, (await rig.Http.GetAsync($"{rig.Issuer}/device")).StatusCode);

        Assert.Equal(200, (await Client.RevokeAsync(carol["refresh_token"])).Status);
        var expired = Regex.Replace(Grants, "(user = \"bob\".*?expires = \")\\d{4}", "${1}2020", RegexOptions.Singleline);
        await rig.ReloadAsync("grants.toml", expired.Replace("listen = '127.0.0.1:0'", rig.Listen));
        Assert.Equal("invalid_grant", (await Client.RefreshAsync(bob)).Error);

        await rig.KillAsync();
        await rig.StartAsync("workflow", "serve", "grants.toml");
        await rig.ValidateAsync(reply);
        Assert.Equal(
            (null, "invalid_grant"), ((await Client.RefreshAsync(alice)).Error, (await Client.RefreshAsync(carol)).Error));
        await rig.KillAsync();
        var everything = rig.Logs
            + string.Concat(Directory.GetFiles(rig.Folder, "*", SearchOption.AllDirectories).Select(File.ReadAllText));
        Assert.All(tokens, token => Assert.DoesNotContain(token["refresh_token"], everything, StringComparison.Ordinal));
    }

    [Fact]
    public void Every_mistake_in_the_file_is_named_and_a_token_in_it_is_not_repeated()
    {
        var problems = Assert.Throws<BadInputException>(() => WorkflowGrants.Parse("""
            listen = "0.0.0.0:8470"
            [grants.a]
            user = "a b"
            scopes = "storage.read"
            expires = "next week"
            sha256 = "a-refresh-token"
            """, rig.PathOf("grants.toml"))).Message;
        string[] causes = ["loopback only", "line 3: user", "needs a path", "line 5: expires", "never the token"];
        Assert.All(causes, cause => Assert.Contains(cause, problems));
        Assert.DoesNotContain("a-refresh-token", problems);
    }

    private static Reply Holding(string token) => new(200, new JsonObject { ["refresh_token"] = token });

    private async Task<Reply> GrantAsync(params string[] arguments)
    {
        var (exit, output, error) = await rig.RunAsync("", ["workflow", "grant", "grants.toml", .. arguments]);
        Assert.True(exit == 0, error);
        return Holding(output.TrimEnd('\n'));
    }
}
