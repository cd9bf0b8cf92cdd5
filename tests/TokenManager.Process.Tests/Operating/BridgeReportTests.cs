using Google.Protobuf.WellKnownTypes;

namespace TokenManager.ProcessTests.Operating;

public sealed class BridgeReportTests : CliRig
{
    [Fact]
    public async Task Bridge_that_falls_silent_is_down_also_after_a_restart_until_it_is_retired()
    {
        Assert.DoesNotContain("bridge", await OutputAsync("tokenctl status --check; tokenctl doctor"));
        await ServeAsync(TimeSpan.FromHours(1));
        Assert.Contains("bridge is serving", await OutputAsync("tokenctl status --check && tokenctl doctor"));

        await ServeAsync(TimeSpan.FromSeconds(1));
        await ShowsDownAsync("it has not reported for");

        // A login is acknowledged only once all earlier writes are durable.
        await LoginAsync();
        await Installation.KillAndRestartAsync();
        await ShowsDownAsync("since the daemon started");

        await Client.Status.ReportBridgeAsync(new() { State = BridgeState.Retired });
        await LoginAsync();
        await Installation.KillAndRestartAsync();
        Assert.Empty((await Client.Status.GetStatusAsync(new())).Bridges);
    }

    [Fact]
    public async Task Owner_sees_a_stopped_bridge_and_no_warnings_but_their_own()
    {
        BridgeWarning[] warnings =
        [
            new() { Message = "for-operators" },
            new() { Owner = "somebody", Message = "for-another" },
            new() { Owner = Me, Message = "for-me\e[2J" },
        ];
        await Client.Status.ReportBridgeAsync(
            new() { State = BridgeState.Stopped, Problem = new() { Message = "no-credmon" }, Warnings = { warnings } });
        Assert.Matches("(?s)no-credmon.*for-operators.*for-another.*for-me", await OutputAsync("tokenctl status"));

        await ReloadAsync("schedulers = []\noperators = []");
        var seen = await OutputAsync("tokenctl status --json");
        Assert.Matches(@"(?s)no-credmon.*for-me\?", seen);
        Assert.DoesNotMatch("for-operators|for-another", seen);
    }

    [Fact]
    public Task Report_that_sets_no_deadline_is_refused() => RefusedAsync(
        Reason.BadInput, async () => await Client.Status.ReportBridgeAsync(new() { State = BridgeState.Serving }));

    private async Task ServeAsync(TimeSpan nextWithin) =>
        await Client.Status.ReportBridgeAsync(new() { State = BridgeState.Serving, NextReportWithin = nextWithin.ToDuration() });

    private async Task ShowsDownAsync(string cause)
    {
        await Eventually.TrueAsync(async () => (await Client.Status.GetStatusAsync(new())).Bridges.Single().Problem is not null);
        foreach (var command in new[] { "tokenctl status --check --json", "tokenctl doctor --json" })
        {
            var outcome = await ShellAsync(command);
            Assert.Equal(1, outcome.ExitCode);
            Assert.Contains(cause, outcome.Output);
        }
    }
}
