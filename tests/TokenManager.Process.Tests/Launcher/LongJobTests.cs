namespace TokenManager.ProcessTests;

public sealed class LongJobTests : CliRig
{
    // Runs until a line comes on standard input.
    private const string Waiting = "sh -c 'echo $BEARER_TOKEN_FILE; read line'";

    protected override string Settings => "hold_grace = \"0s\"";

    [Fact]
    public async Task The_file_is_swapped_whole_at_each_renewal_even_after_the_daemon_has_crashed()
    {
        Issuer.Rules.TokenLife = TimeSpan.FromSeconds(4);
        Issuer.Rules.Rotates = false;
        await LoginAsync();
        await using var launcher = StartShell($"tokenctl run --provider ligo --execute {Read} -- {Waiting}");
        var file = await TokenFileAsync(launcher);
        using var opened = File.OpenText(file);
        var first = await opened.ReadToEndAsync();

        await Eventually.TrueAsync(() => File.ReadAllText(file) != first);
        opened.BaseStream.Position = 0;
        Assert.Equal(first, await opened.ReadToEndAsync());

        await Installation.StopAsync(RunningProgram.SIGKILL);
        await launcher.SaysAsync("is waiting for the daemon");
        var beforeRestart = await File.ReadAllTextAsync(file);
        await Installation.StartAsync();
        await Eventually.TrueAsync(() => File.ReadAllText(file) != beforeRestart);
        Assert.Equal(Read, ScopesOf(await File.ReadAllTextAsync(file)));

        await launcher.Input.WriteLineAsync();
        Assert.Equal(0, (await launcher.ExitAsync()).ExitCode);
        Assert.False(File.Exists(file));
    }

    [Fact]
    public async Task Stage_out_waits_for_a_daemon_that_is_away_when_the_command_ends()
    {
        await LoginAsync();
        await using var launcher = StartShell(
            $"tokenctl run --provider ligo --execute {Read} --stage-out {Write} --stage-out-command 'cat $BEARER_TOKEN_FILE' "
            + $"-- {Waiting}");
        var file = await TokenFileAsync(launcher);

        await Installation.StopAsync();
        await launcher.Input.WriteLineAsync();
        await Eventually.TrueAsync(() => !File.Exists(file));
        await Installation.StartAsync();

        Assert.Equal(Write, ScopesOf((await launcher.ExitAsync()).Succeeded().Split('\n')[^1]));
    }

    [Fact]
    public async Task A_lapse_stops_no_command_and_the_next_login_brings_tokens_again()
    {
        Issuer.Rules.TokenLife = TimeSpan.FromSeconds(4);
        await LoginAsync();
        await using var launcher = StartShell($"tokenctl run --provider ligo --execute {Read} -- {Waiting}");
        var file = await TokenFileAsync(launcher);

        Issuer.Revoke("alice");
        await launcher.SaysAsync("is held");
        Assert.Contains("\n  run: tokenctl login ligo", launcher.Error);
        var expired = await File.ReadAllTextAsync(file);
        await LoginAsync();

        await Eventually.TrueAsync(() => File.ReadAllText(file) != expired);
        await launcher.Input.WriteLineAsync();
        Assert.Equal(0, (await launcher.ExitAsync()).ExitCode);
    }

    [Fact]
    public async Task A_wait_for_tokens_ends_at_max_wait_or_at_a_signal_and_the_command_never_starts()
    {
        await LoginAsync();
        using var outage = Issuer.Always(Mishaps.Reply(503));
        await using var patient = StartShell("exec tokenctl run --provider ligo -- echo ran");

        var hurried = await ShellAsync("tokenctl run --provider ligo --max-wait 1s -- echo ran");
        await patient.SaysAsync("the issuer of ligo is at fault");
        patient.Signal(RunningProgram.SIGTERM);
        var stopped = await patient.ExitAsync();

        Assert.Equal((5, "", 143, ""), (hurried.ExitCode, hurried.Output, stopped.ExitCode, stopped.Output));
        Assert.Empty((await Client.Jobs.ListJobsAsync(new())).Jobs);
    }

    private static async Task<string> TokenFileAsync(RunningProgram launcher)
    {
        await launcher.SaysAsync("/token\n");
        return launcher.Output.Trim();
    }
}
