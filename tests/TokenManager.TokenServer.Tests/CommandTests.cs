using System.Net;
using System.Net.Sockets;
using System.Text;

namespace TokenManager.TokenServer.Tests;

public sealed class CommandTests : IAsyncLifetime
{
    private readonly ServerRig rig = new();

    public Task InitializeAsync() => Task.CompletedTask;

    public Task DisposeAsync() => rig.DisposeAsync();

    [Fact]
    public async Task Every_mistake_in_the_configuration_is_reported_at_once()
    {
        File.WriteAllText(rig.PathOf("config.toml"), """
            listen = "0.0.0.0:8470"
            state_dir = "state"
            issuer = "http://tokens.example"
            access_token_life = "1s"
            rotation_grase = "5s"
            [clients.daemon]
            secret_file = "missing"
            [accounts."../alice"]
            scopes = ["storage.read"]
            audiences = []
            """);
        await AssertRefusedAsync(
            ["check"], "line 1: plain http is for loopback only", "line 3: issuer", "line 4: access_token_life is out of range",
            "did you mean rotation_grace", "missing does not exist", "bad name", "needs a path", "line 10: audiences");
        Assert.False(Directory.Exists(rig.PathOf("state")));
    }

    [Fact]
    public async Task A_configuration_saved_on_Windows_is_the_same_configuration()
    {
        var path = rig.PathOf("config.toml");
        File.WriteAllText(path, File.ReadAllText(path).ReplaceLineEndings("\r\n"), Encoding.Unicode);
        Assert.Equal((0, "Valid. Clients: 2. Accounts: 2.\n", ""), await rig.RunAsync("", "check"));
    }

    [Fact]
    public async Task Bad_usage_is_explained_and_a_password_on_the_command_line_is_not_repeated()
    {
        await AssertRefusedAsync(["set-password", "alice"], "standard input is empty");
        await AssertRefusedAsync(["set-password", "nobody"], "no account named nobody");
        await AssertRefusedAsync(["revoke", "nobody"], "no account named nobody");
        Assert.DoesNotContain("hunter22", await AssertRefusedAsync(["set-password", "alice", "hunter22"], "extra argument"));
        Assert.Contains("8 to 256 characters", (await rig.RunAsync("short", "set-password", "alice")).Error);
    }

    [Fact]
    public async Task What_keeps_it_from_starting_is_named()
    {
        rig.Configure("certificate_file = 'secret'\nkey_file = 'secret'");
        await AssertRefusedAsync([], "not a certificate and its key");

        rig.Configure();
        File.SetUnixFileMode(Directory.CreateDirectory(rig.PathOf("state")).FullName, (UnixFileMode)0b111_101_101);
        await AssertRefusedAsync([], "chmod 700");

        File.SetUnixFileMode(rig.PathOf("state"), (UnixFileMode)0b111_000_000);
        File.WriteAllText(rig.PathOf("state/tokenserver.db"), new string('x', 4096));
        var (exit, _, error) = await rig.RunAsync("");
        Assert.Equal(1, exit);
        Assert.Matches("^error: cannot use the store: .*not a database.*\n  check .*\n$", error);

        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();
        File.WriteAllText(
            rig.PathOf("config.toml"), $"listen = '{taken.LocalEndpoint}'\nstate_dir = 'state'\n{ServerRig.Tables}");
        await AssertRefusedAsync([], $"cannot listen on {taken.LocalEndpoint}");
    }

    private async Task<string> AssertRefusedAsync(string[] arguments, params string[] causes)
    {
        var (exit, output, error) = await rig.RunAsync("", arguments);
        Assert.All(causes, cause => Assert.Contains(cause, error));
        Assert.Equal((2, ""), (exit, output));
        Assert.DoesNotContain("   at ", error);
        return error;
    }
}
