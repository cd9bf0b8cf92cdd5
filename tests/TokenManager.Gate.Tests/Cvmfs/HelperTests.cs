using System.Text;
using System.Text.Json;

namespace TokenManager.Gate.Tests;

/// <summary>The real helper, under the test's own account. The data suite has the checks that need several.</summary>
public sealed class HelperTests : IAsyncLifetime
{
    private const string Frames = Site.Issuer + ";/frames";

    private readonly Site site = new();
    private readonly StandInClient client;

    public HelperTests() => client = new(site);

    public Task InitializeAsync() => client.ReceiveAsync(1);

    public Task DisposeAsync()
    {
        client.Dispose();
        site.Dispose();
        return Task.CompletedTask;
    }

    [Fact]
    public async Task A_readers_token_is_handed_over_as_it_is_now_and_never_logged()
    {
        var token = site.Token("storage.read:/frames");
        var permit = await client.AskAsync(Frames, $"BEARER_TOKEN_FILE={site.Write("token", token + "\n")}");
        Assert.Equal((0, 60, token), (Status(permit), permit.GetProperty("ttl").GetInt32(), Handed(permit)));

        var renewed = site.Token("read:/", node: "192.0.2.7", seconds: 100);
        site.Write("token", renewed);
        permit = await client.AskAsync(Frames, "BEARER_TOKEN_FILE=token");
        Assert.Equal(renewed, Handed(permit));
        Assert.InRange(permit.GetProperty("ttl").GetInt32(), 0, 50);
        Assert.Contains("admitted", client.Log);
        Assert.DoesNotContain("eyJ", client.Log);

        client.Send(new { msgid = 4, revision = 0 });
        Assert.Equal(0, await client.ExitAsync());
    }

    [Fact]
    public async Task Each_refusal_has_its_status_and_its_reason_and_the_helper_goes_on()
    {
        (await RunningProgram.RunAsync(["mkfifo", site.At("pipe")])).Succeeded();
        (string Variable, int Status, string Reason)[] cases =
        [
            ("BEARER_TOKEN_FILE=/no\nsuch", 1, "/no such, which does not exist"),
            ($"BEARER_TOKEN_FILE={site.At("pipe")}", 1, "not a regular file"),
            ("BEARER_TOKEN=opaque", 2, "not a signed JWT"),
            ($"BEARER_TOKEN={site.Token("read:/", node: "192.0.2.8")}", 2, "another node's address"),
            ($"BEARER_TOKEN={site.Token("write:/")}", 3, "may not read /frames"),
        ];
        foreach (var (variable, status, reason) in cases)
        {
            var permit = await client.AskAsync(Frames, variable);
            Assert.Equal((status, 5, null), (Status(permit), permit.GetProperty("ttl").GetInt32(), Handed(permit)));
            Assert.Contains(reason, client.Log.TrimEnd().Split('\n')[^1]);
        }

        Assert.Equal(1, Status(await client.AskAsync(Frames, pid: int.MaxValue)));
        client.HangUp();
        Assert.Equal(0, await client.ExitAsync());
    }

    [Fact]
    public async Task A_bad_configuration_refuses_everyone_until_it_is_mended()
    {
        var variable = $"BEARER_TOKEN={site.Token("read:/")}";
        site.Write("config.toml", "audiences = 7");
        Assert.Equal(5, Status(await client.AskAsync(Frames, variable)));
        Assert.Contains("config.toml, line 1", client.Log);
        site.Write("config.toml", Site.Configuration);
        Assert.Equal(0, Status(await client.AskAsync(Frames, variable)));
    }

    [Theory]
    [InlineData(2, "{}", null, "not of version 1")]
    [InlineData(1, "", uint.MaxValue, "more than")]
    [InlineData(1, "[", null, "not JSON")]
    [InlineData(1, """{"cvmfs_authz_v1":{"msgid":2,"uid":-1}}""", null, "must have a uid")]
    public async Task What_is_not_the_protocol_ends_the_helper_with_the_cause(uint version, string body, uint? length, string why)
    {
        client.SendRaw(version, Encoding.UTF8.GetBytes(body), length);
        Assert.Equal(2, await client.ExitAsync());
        Assert.Contains(why, client.Log);
    }

    private static int Status(JsonElement permit) => permit.GetProperty("status").GetInt32();

    private static string? Handed(JsonElement permit) => permit.TryGetProperty("bearer_token", out var t) ? t.GetString() : null;
}
