using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.ProcessTests;

public sealed class PhaseCommandTests(LoggedInRig rig) : IClassFixture<LoggedInRig>
{
    private const string Run = "tokenctl run --provider ligo";

    [Fact]
    public async Task Each_command_sees_only_its_own_phases_token_in_a_private_file_that_is_then_removed()
    {
        rig.Installation.WritePrivate("look", """
            echo $TOKEN_MANAGER_PHASE ${BEARER_TOKEN-unset} $(stat -c %a $BEARER_TOKEN_FILE ${BEARER_TOKEN_FILE%/*}) \
              $(cat $BEARER_TOKEN_FILE) $(sort -u tokenctl-*/* | wc -l)
            """);

        var output = await rig.OutputAsync(
            $"BEARER_TOKEN=mine BEARER_TOKEN_FILE=mine {Run} --stage-in {Read} --execute {Calibration} --stage-out {Write} "
            + "--stage-in-command 'sh look' --stage-out-command 'sh look' -- sh look");

        Assert.Equal(
            [$"stage-in unset 600 700 {Read} 1", $"execute unset 600 700 {Calibration} 1", $"stage-out unset 600 700 {Write} 1"],
            output.Split('\n').Select(line => line.Split(' '))
                .Select(words => string.Join(' ', [.. words[..4], rig.ScopesOf(words[4]), words[5]])));
        await AssertNothingIsLeftAsync();
    }

    [Theory]
    [InlineData("BEARER_TOKEN_FILE=mine RUN --stage-in storage.read:/cal -- sh -c 'cat $BEARER_TOKEN_FILE'", 0, "no-token")]
    [InlineData("echo typed | RUN -- sh -c 'cat; exit 3'", 3, "typed\n")]
    [InlineData("RUN -- sh -c 'kill -KILL $$'", 137, "")]
    [InlineData("RUN -- no-such-program", 127, "")]
    [InlineData("RUN -- ./config.toml", 126, "")]
    [InlineData("RUN -- printf '[%s]' '' 'a b' -- --help '$HOME' $'\\xff' | cat -v", 0, "[][a b][--][--help][$HOME][M-^?]")]
    [InlineData("RUN -- bash -c 'yes | true; echo ${PIPESTATUS[0]}'", 0, "141\n")]
    [InlineData("RUN --stage-in-command 'exit 9' --stage-out-command 'echo out' -- echo ran", 9, "")]
    [InlineData("RUN --stage-out-command 'echo out' -- false", 1, "")]
    [InlineData("RUN --stage-out-command 'echo out; exit 8' --always-stage-out -- false", 1, "out\n")]
    [InlineData("RUN --stage-out-command 'exit 8' -- true", 8, "")]
    [InlineData("RUN --id 7 --count 3 -- sh -c 'echo $TOKEN_MANAGER_JOB_ID; [ $TOKEN_MANAGER_JOB_ID = 7.0 ]'", 1, "7.0\n7.1\n")]
    [InlineData("RUN --execute storage.read:/other -- echo ran", 3, "")]
    [InlineData("RUN --id twice -- RUN --id twice -- echo ran", 2, "")]
    public async Task Arguments_streams_and_the_exit_code_pass_through(string line, int exitCode, string output)
    {
        var outcome = await rig.ShellAsync(line.Replace("RUN", Run, StringComparison.Ordinal));

        Assert.Equal((exitCode, output), (outcome.ExitCode, outcome.Output));
        await AssertNothingIsLeftAsync();
    }

    [Fact]
    public async Task Signals_reach_the_command_which_decides_what_they_mean()
    {
        (string Name, int Number)[] signals = [("HUP", 1), ("INT", 2), ("QUIT", 3), ("USR1", 10), ("USR2", 12)];
        var traps = string.Concat(signals.Select(signal => $"trap \"echo got {signal.Name}\" {signal.Name}; "));
        await using var launcher = rig.StartShell(
            $"exec {Run} -- sh -c '{traps}trap \"exit 42\" TERM; echo ready; while :; do sleep 0.05; done'");
        await launcher.SaysAsync("ready");

        foreach (var (name, number) in signals)
        {
            launcher.Signal(number);
            await launcher.SaysAsync($"got {name}");
        }

        launcher.Signal(RunningProgram.SIGTERM);
        Assert.Equal(42, (await launcher.ExitAsync()).ExitCode);
        await AssertNothingIsLeftAsync();
    }

    [Fact]
    public async Task Ctrl_C_stops_the_command_and_the_script_around_the_launcher()
    {
        await using var terminal = rig.StartTerminal(
            $"for i in 1 2; do {Run} --stage-out-command 'echo out' -- sh -c \"echo ready $i; exec sleep 20\"; done");
        await terminal.SaysAsync("ready 1");

        await terminal.Input.WriteAsync('\u0003');

        var outcome = await terminal.ExitAsync();
        Assert.Equal((130, "ready 1\r\n^C"), (outcome.ExitCode, outcome.Output.Trim()));
        await AssertNothingIsLeftAsync();
    }

    [Fact]
    public async Task The_daemon_ends_the_job_of_a_launcher_that_was_killed()
    {
        await rig.ShellAsync($"mkdir own; TMPDIR=own {Run} --id killed --abandon-after 5s -- sh -c 'kill -KILL $PPID'");

        Assert.Single(Directory.GetDirectories(rig.PathOf("own"), "tokenctl-*"));
        await Eventually.TrueAsync(async () => (await rig.Client.Jobs.ListJobsAsync(new())).Jobs.Count == 0);
    }

    private async Task AssertNothingIsLeftAsync()
    {
        Assert.Empty(Directory.GetDirectories(rig.Installation.Folder, "tokenctl-*"));
        Assert.Empty((await rig.Client.Jobs.ListJobsAsync(new())).Jobs);
    }
}
