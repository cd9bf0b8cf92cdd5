using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using Microsoft.IdentityModel.JsonWebTokens;
using TokenManager.Testing;

namespace TokenManager.TokenServer.Tests;

public sealed class ReleasedStoreTests : IAsyncLifetime
{
    // A refresh token is bound to its issuer's name, so that stays the same while the port does not.
    private readonly ServerRig rig = new() { FixedPort = Ports.Free() };

    private string StoreFile => rig.PathOf("state/tokenserver.db");

    public Task InitializeAsync() =>
        Task.Run(() => rig.Configure("issuer = 'http://localhost:8470'\nrefresh_token_life = '2m'"));

    public Task DisposeAsync() => rig.DisposeAsync();

    [Theory]
    [InlineData("store-v1")]
    public async Task Store_of_a_released_format_opens_and_all_in_it_works(string format)
    {
        var folder = $"{Programs.Repository}/tests/{format}/tokenserver";
        Directory.CreateDirectory(rig.PathOf("state"), AtomicFile.Private | UnixFileMode.UserExecute);
        AtomicFile.Write(StoreFile, File.ReadAllBytes($"{folder}/tokenserver.db"));

        // No grant lasts for as long as this fixture must.
        Sql("UPDATE OpenIddictTokens SET ExpirationDate = datetime('now', '+1 day')");
        await UseAsync(JsonNode.Parse(File.ReadAllText($"{folder}/facts.json"))!);
    }

    [Fact]
    public async Task Store_of_the_present_format_passes_the_same_use()
    {
        Assert.Equal(0, (await rig.RunAsync(ServerRig.Password, "set-password", "alice")).Exit);
        await rig.StartAsync();
        var revoked = await rig.Client.LogInAsync();
        await rig.Client.RevokeAsync(revoked["refresh_token"]);
        Assert.Equal(0, (await rig.RunAsync("", "rotate-key", "--now")).Exit);
        var live = await rig.Client.RefreshAsync(await rig.Client.LogInAsync(more: ("audience", ServerRig.Data)));
        await rig.StopAsync();

        var facts = new JsonObject { ["live"] = live.Json, ["revoked"] = revoked.Json };
        if (Environment.GetEnvironmentVariable("KEEP_STORES_IN") is { } parent)
        {
            var folder = Directory.CreateDirectory($"{parent}/tokenserver").FullName;
            Sql("PRAGMA wal_checkpoint(TRUNCATE)");
            File.Copy(StoreFile, $"{folder}/tokenserver.db");
            File.WriteAllText($"{folder}/facts.json", $"{facts.ToJsonString()}\n");
        }

        await UseAsync(facts);
    }

    private async Task UseAsync(JsonNode facts)
    {
        static string KeyOf(Reply reply) => new JsonWebToken(reply["access_token"]).Kid;
        var (live, revoked) = (new Reply(200, facts["live"]!), new Reply(200, facts["revoked"]!));
        await rig.StartAsync();

        var refreshed = await rig.Client.RefreshAsync(live);
        var claims = await rig.ValidateAsync(refreshed);
        Assert.Equal(
            ("alice", OAuthClient.Everything, ServerRig.Data), (claims.Subject, $"{claims.Scopes}", claims.Audiences.Single()));
        Assert.Equal(KeyOf(live), KeyOf(refreshed));
        Assert.Equal("invalid_grant", (await rig.Client.RefreshAsync(revoked)).Error);
        Assert.Null((await rig.Client.LogInAsync()).Error);
    }

    private void Sql(string statement)
    {
        using var connection = new SqliteConnection($"Data Source={StoreFile};Pooling=false");
        connection.Open();
        using var command = new SqliteCommand(statement, connection);
        command.ExecuteNonQuery();
    }
}
