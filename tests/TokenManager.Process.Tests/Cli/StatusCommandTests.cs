using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace TokenManager.ProcessTests;

public sealed class StatusCommandTests : CliRig
{
    protected override string ProviderSettings => "probe_interval = \"200ms\"";

    [Fact]
    public async Task A_hold_is_shown_with_a_command_that_ends_it()
    {
        await LoginAsync();
        await AddAsync(new string('j', 100));
        Issuer.Revoke("alice");
        await Eventually.TrueAsync(async () => (await JobAsync(new string('j', 100))).Hold is not null);

        var piped = await ShellAsync("tokenctl status --check");
        var coloured = await ScreenAsync("tokenctl status");
        var plain = await ScreenAsync("NO_COLOR=1 tokenctl status");
        var json = JsonNode.Parse(await OutputAsync("tokenctl status --json"))!;

        Assert.Equal(1, piped.ExitCode);
        Assert.Contains($"{new string('j', 100)}  held", piped.Output);
        Assert.Contains("\e[31m  lapsed", coloured);
        Assert.DoesNotContain('\e', piped.Output + plain);
        Assert.All(
            plain.Split("\r\n").Where(line => line.Length > 80),
            line => Assert.Matches("run: tokenctl login|j{100}", line));
        Assert.Equal(
            (false, "lapsed", 1),
            ((bool)json["ok"]!, (string)json["credentials"]![0]!["state"]!, (int)json["owners"]![0]!["held"]!));

        await OutputAsync(Regex.Match(piped.Output, "run: (.*)").Groups[1].Value);
        Assert.Contains("Nothing needs attention.", await OutputAsync("tokenctl status --check"));
    }

    [Fact]
    public async Task The_live_view_follows_changes_and_outlasts_the_daemon()
    {
        await using var terminal = StartTerminal("NO_COLOR=1 exec tokenctl status --watch --interval 100ms");
        await terminal.SaysAsync("None. To log in");

        await Installation.StopAsync();
        await terminal.SaysAsync("tokenmanagerd is not running");
        await Installation.StartAsync();
        await LoginAsync();
        await terminal.SaysAsync("active");
        await terminal.Input.WriteAsync('\u0003');

        var outcome = await terminal.ExitAsync();
        Assert.Equal(130, outcome.ExitCode);
        Assert.All(outcome.Output.Split("\e[H\e[J"), frame => Assert.InRange(frame.Count('\n'), 0, 23));
    }

    [Fact]
    public async Task An_outage_is_exit_code_5_and_shows_in_the_providers_health()
    {
        await LoginAsync();
        using var outage = Issuer.Always(Mishaps.Reply(503));

        await FailsAsync($"tokenctl token ligo --scope {Read}", 5, "the issuer of ligo is at fault");

        await Eventually.TrueAsync(async () => Regex.IsMatch(await OutputAsync("tokenctl status"), "ligo +outage"));
    }

    [Fact]
    public async Task A_follower_of_holds_misses_none_and_repeats_none_across_a_crash()
    {
        await LoginAsync();
        await AddAsync("7");
        await using var follower = StartShell("tokenctl holds --follow --json");
        await follower.SaysAsync("snapshot-end");
        await Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        await follower.SaysAsync("no_login");

        await Installation.KillAndRestartAsync();
        await LoginAsync();
        await follower.SaysAsync("release");

        Assert.Equal(
            ["snapshot-begin", "snapshot-end", "hold", "release"],
            follower.Output.Trim().Split('\n').Select(line => (string?)JsonNode.Parse(line)!["event"]));
    }

    [Fact]
    public async Task A_daemon_that_hangs_is_given_up_on()
    {
        Installation.Daemon.Signal(RunningProgram.SIGSTOP);

        await FailsAsync("tokenctl status --timeout 1s", 5, "did not answer in time");
    }

    private async Task<string> ScreenAsync(string line)
    {
        await using var terminal = StartTerminal(line);
        return (await terminal.ExitAsync()).Succeeded();
    }
}
