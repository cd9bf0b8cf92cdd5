using System.Security.Cryptography;
using System.Text;
using Grpc.Core;

namespace TokenManager.ProcessTests;

public sealed class StartAndStopTests : DaemonRig
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    [Fact]
    public async Task Start_that_is_refused_names_the_cause_and_the_next_step_and_changes_nothing()
    {
        await LoginAsync();
        await RunAsync("1", Phase.Execute);
        await AssertRefusedAsync(1, "in use");
        await Installation.StopAsync();
        var (key, store) = (Installation.MasterKeyFile, Path.Combine(Installation.StateDir, "store.db"));

        Configure("hold_grase = \"5m\"", "probe_interval = 5");
        var mistakes = await AssertRefusedAsync(2, "config.toml, line 4", "hold_grace", "probe_interval");
        Assert.Equal(mistakes, (await Installation.DaemonVerbAsync("check")).Error);
        Configure("schedulers = [\"root\"");
        await AssertRefusedAsync(2, "config.toml, line ");
        File.Delete(Installation.ConfigFile);
        await AssertRefusedAsync(2, Installation.ConfigFile);

        Configure(AllRoles);
        foreach (var secret in new[] { key, Path.Combine(Installation.Folder, "ligo.secret") })
        {
            File.SetUnixFileMode(secret, Private | UnixFileMode.OtherRead);
            await AssertRefusedAsync(2, secret, "chmod");
            File.SetUnixFileMode(secret, Private);
        }

        await WithAsync(key, _ => Encoding.ASCII.GetBytes(Convert.ToBase64String(new byte[32])), 2, "master key", key);
        await WithAsync(store, bytes => bytes[..(bytes.Length / 3)], 1, store, "restore");
        await WithAsync(store, bytes => [.. bytes[..63], 99, .. bytes[64..]], 1, store, "newer");

        await Installation.StartAsync();
        Assert.Equal([Calibration], (await JobTokenAsync("1")).Scopes);
    }

    [Fact]
    public async Task Configuration_and_its_secrets_mean_the_same_however_they_were_saved()
    {
        await LoginAsync();
        await Installation.StopAsync();
        foreach (var name in new[] { "config.toml", "master.key", "ligo.secret" })
        {
            var path = Path.Combine(Installation.Folder, name);
            File.WriteAllText(path, $"\n{File.ReadAllText(path)}\n\n".ReplaceLineEndings("\r\n"), Encoding.Unicode);
        }

        await Installation.StartAsync();
        Assert.Equal([Read], (await TokenAsync(Read)).Scopes);
    }

    [Fact]
    public async Task SIGTERM_ends_streams_hears_out_a_refresh_and_leaves_no_socket()
    {
        await LoginAsync();
        await AddAsync("1");
        using var watch = Client.Jobs.WatchJob(new() { JobId = "1" });
        await watch.ResponseStream.MoveNext();
        var answer = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => answer.Task));
        using var impatient = Client.Credentials.GetCredentialTokenAsync(new() { Need = NeedOf(Read) });
        await Eventually.TrueAsync(() => Issuer.Refreshes.Count == 1);
        impatient.Dispose();

        Installation.Daemon.Signal(RunningProgram.SIGTERM);
        await RefusedAsync(Reason.DaemonUnavailable, () => watch.ResponseStream.MoveNext());
        await Installation.Daemon.SaysAsync("Waiting for issuers");
        answer.SetResult();
        await Installation.Daemon.SaysAsync("Stopped");
        Assert.Equal(0, (await Installation.Daemon.ExitAsync()).ExitCode);
        await Installation.StopAsync();
        Assert.False(File.Exists(Installation.Socket));

        await Installation.StartAsync();
        await TokenAsync(Read);
        Assert.DoesNotContain(Issuer.Refreshes, request => request.SentSpentToken);
    }

    [Fact]
    public async Task Jobs_phases_holds_and_tokens_in_use_survive_a_kill_even_in_an_outage()
    {
        await LoginAsync();
        await LoginAsync(name: "gone");
        await AddAsync("held", Declare("gone"));
        await Client.Credentials.LogoutAsync(new() { Provider = "ligo", Name = "gone" });
        var token = await RunAsync("running", Phase.StageOut);
        var hold = (await JobAsync("held")).Hold;

        using var outage = Issuer.Always(Mishaps.Reply(503));
        await Installation.KillAndRestartAsync();

        Assert.Equal(token, await JobTokenAsync("running", Phase.StageOut));
        Assert.Equal(Reason.NoLogin, hold.Cause.Reason);
        Assert.Equal(hold, (await JobAsync("held")).Hold);
        Assert.Equal(CredentialState.Active, (await CredentialAsync()).State);
    }

    private async Task WithAsync(string file, Func<byte[], byte[]> change, int exitCode, params string[] said)
    {
        var before = File.ReadAllBytes(file);
        File.WriteAllBytes(file, change(before));
        await AssertRefusedAsync(exitCode, said);
        File.WriteAllBytes(file, before);
    }

    private async Task<string> AssertRefusedAsync(int exitCode, params string[] said)
    {
        var before = Stored();
        var outcome = await Installation.DaemonVerbAsync();
        Assert.All(said, words => Assert.Contains(words, outcome.Error));
        Assert.Matches(@"^(error: .+\n  .+\n)+$", outcome.Error);
        Assert.Equal((exitCode, ""), (outcome.ExitCode, outcome.Output));
        Assert.Equal(before, Stored());
        return outcome.Error;
    }

    // A running daemon's log may grow at any time.
    private string[] Stored() =>
    [
        .. Directory.GetFiles(Installation.StateDir, File.Exists(Installation.Socket) ? "store.db" : "*").Order()
            .Append(Installation.MasterKeyFile)
            .Select(file => $"{file} {Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(file)))}"),
    ];
}
