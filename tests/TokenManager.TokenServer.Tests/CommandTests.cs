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
            [clients."../alice"]
            redirect_uris = ["http://portal.example/back"]
            [upstream]
            issuer = "http://login.example"
            """);
        await AssertRefusedAsync(
            ["check"], "line 1: plain http is for loopback only", "line 3: issuer", "line 4: access_token_life is out of range",
            "did you mean rotation_grace", "missing does not exist", "bad name", "line 9: each must be an https address",
            "line 11: issuer", "client_id is missing", "policy_file is missing", "master_key_file is missing");
        Assert.False(Directory.Exists(rig.PathOf("state")));
    }

    [Fact]
    public async Task A_client_secret_short_enough_to_guess_is_refused_and_not_repeated()
    {
        File.WriteAllText(rig.PathOf("secret"), new string('z', 21));
        Assert.DoesNotContain("zzz", await AssertRefusedAsync(["check"], "secret_file", "fewer than 22 characters", "basenc"));
        File.WriteAllText(rig.PathOf("secret"), new string('z', 22));
        Assert.Equal(0, (await rig.RunAsync("", "check")).Exit);
    }

    [Fact]
    public async Task A_configuration_saved_on_Windows_is_the_same_configuration()
    {
        var path = rig.PathOf("config.toml");
        File.WriteAllText(path, File.ReadAllText(path).ReplaceLineEndings("\r\n"), Encoding.Unicode);
        Assert.Equal((0, "Valid. Clients: 3. Rules: 3.\n", ""), await rig.RunAsync("", "check"));
    }

    [Fact]
    public async Task Bad_usage_is_explained_and_a_password_on_the_command_line_is_not_repeated()
    {
        await AssertRefusedAsync(["set-password", "alice"], "standard input is empty");
        await AssertRefusedAsync(["set-password", "../x"], "cannot be an account's name");
        await AssertRefusedAsync(["revoke", "nobody"], "no user named nobody");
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
        var path = rig.PathOf("config.toml");
        File.WriteAllText(path, File.ReadAllText(path).Replace("127.0.0.1:0", $"{taken.LocalEndpoint}"));
        await AssertRefusedAsync([], $"cannot listen on {taken.LocalEndpoint}");
    }

    [Fact]
    public async Task Explain_says_what_a_user_would_get_and_why()
    {
        var (member, guest) = (
            rig.RunAsync("", "explain", "Carol", "--group", "LDGUsers"),
            rig.RunAsync("", "explain", "bob", "--scope", "storage.create:/out/bob"));
        Assert.Equal(
            (0, """
            Groups: LDGUsers

            The rule ligo applies: carol is a member of LDGUsers.
              It gives storage.create:/out/carol storage.read:/data at any audience.

            The rule guests does not apply: carol is not among those that it is for.
              It would give read:/data at https://data.example.

            The rule robot does not apply: carol is not among those that it is for.
              It would give storage.modify:/scratch storage.read:/data at any audience.

            Asking for everything, carol would get storage.create:/out/carol storage.read:/data at any audience.

            """, ""),
            await member);
        Assert.Equal(4, (await guest).Exit);
        Assert.EndsWith(
            "bob would get nothing.\n  storage.create:/out/bob is given by the rule ligo, but bob is not a member of LDGUsers.\n",
            (await guest).Output);
    }

    [Fact]
    public async Task Init_makes_a_private_master_key_and_never_replaces_a_lost_one()
    {
        File.Delete(rig.PathOf("master.key"));
        await AssertRefusedAsync([], "tokenserver init");
        Assert.Matches("^Created the master key .*\n.* ES256  signing since", (await rig.RunAsync("", "init")).Output);
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(rig.PathOf("master.key")));
        File.Delete(rig.PathOf("master.key"));
        await AssertRefusedAsync(["init"], "put it back");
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
