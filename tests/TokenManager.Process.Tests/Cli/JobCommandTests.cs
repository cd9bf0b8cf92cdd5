using System.Text;
using System.Text.Json.Nodes;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.ProcessTests;

public sealed class JobCommandTests(LoggedInRig rig) : IClassFixture<LoggedInRig>
{
    [Fact]
    public async Task A_job_gets_the_bare_token_of_its_phase_and_no_other()
    {
        await rig.OutputAsync(
            $"tokenctl job add 7 --provider ligo --stage-in {Read} --stage-in {Calibration} --stage-out {Write}");

        var token = await rig.ShellAsync("tokenctl job phase 7 stage-in && tokenctl job token 7 --phase stage-in");
        await rig.FailsAsync("tokenctl job token 7 --phase stage-out", 4, "job 7 is in stage-in");
        var shown = JsonNode.Parse(await rig.OutputAsync("tokenctl job show 7 --json"))!;

        Assert.Matches(@"\A\S+\n\z", token.Output);
        Assert.Equal(($"{Calibration} {Read}", ""), (rig.ScopesOf(token.Output), token.Error));
        Assert.Equal(("stage-in", false, null), ((string?)shown["phase"], (bool?)shown["held"], (string?)shown["hold_reason"]));
        Assert.Equal("Ended 1 job.", await rig.OutputAsync("tokenctl job end 7"));
        await RefusedAsync(Reason.NotFound, () => rig.JobAsync("7"));
    }

    [Fact]
    public async Task The_socket_option_wins_over_the_variable_and_no_proxy_is_asked() => Assert.Equal(
        $"{Calibration} {Read}",
        rig.ScopesOf(await rig.OutputAsync(
            "TOKEN_MANAGER_SOCKET=absent.sock http_proxy=unusable://proxy "
            + $"tokenctl token ligo --socket api.sock --scope {Read},{Calibration} --min-life 5m")));

    [Fact]
    public async Task A_job_file_as_Windows_saves_it_gives_several_needs_in_a_phase()
    {
        await rig.LoginAsync(Calibration, "second");
        var text = $"""
            provider = "ligo"
            [[execute]]
            scopes = "{Read}"
            [[Execute]]
            name = "second"
            label = "calibration"
            """;
        await File.WriteAllTextAsync(rig.PathOf("job.toml"), text.ReplaceLineEndings("\r\n"), Encoding.Unicode);

        var tokens = await rig.OutputAsync("tokenctl job add file --file job.toml >&2 && tokenctl job phase file execute "
            + "&& tokenctl job token file && tokenctl job token file --label calibration");

        Assert.Equal([Read, Calibration], tokens.Split('\n').Select(rig.ScopesOf));
    }

    [Fact]
    public async Task More_jobs_than_one_request_holds_are_added_listed_in_order_and_ended()
    {
        var added = await rig.OutputAsync($"tokenctl job add many --provider ligo --execute {Read} --count 10001");
        var listed = JsonNode.Parse(await rig.OutputAsync("tokenctl job list --json"))!.AsArray();
        var cut = await rig.ShellAsync("tokenctl job list | head -n 1; echo ${PIPESTATUS[0]}");

        Assert.Equal("Added 10,001 jobs, many.0 to many.10000.", added);
        Assert.Equal(
            Enumerable.Range(0, 10_001).Select(i => $"many.{i}"),
            listed.Select(job => (string)job!["id"]!).Where(id => id.StartsWith("many", StringComparison.Ordinal)));
        Assert.Matches(@"\AJOB .*\n141\n\z", cut.Output + cut.Error);
        Assert.Equal("Ended 10,001 jobs.", await rig.OutputAsync("tokenctl job end many --count 10001"));
    }

    [Fact]
    public async Task Isolation_job_at_a_rotating_issuer_is_warned_of_with_its_rate()
    {
        var outcome = await rig.ShellAsync("tokenctl job add own --provider ligo --isolation job --count 1");

        Assert.Equal("Added job own.0.\n", outcome.Output);
        Assert.Matches(@"\Awarning: with isolation job, .* about \d+ a minute", outcome.Error);
    }

    [Fact]
    public async Task A_login_that_ends_soon_is_warned_of_at_submission()
    {
        rig.Issuer.Next(Mishaps.Edit(reply => reply["refresh_expires_in"] = 3600));
        await rig.LoginAsync(name: "brief");

        var outcome = await rig.ShellAsync("tokenctl job add brief --provider ligo --name brief");

        Assert.Equal("Added job brief.\n", outcome.Output);
        Assert.Matches(@"\Awarning: .*ligo \(brief\).* held until you log in again", outcome.Error);
    }

    [Fact]
    public async Task A_watcher_sees_each_phase_and_the_end_but_no_token()
    {
        await rig.AddAsync("watched");
        await using var watcher = rig.StartShell("tokenctl job watch watched");
        await watcher.SaysAsync("queued");

        await rig.MoveAsync("watched", Phase.Execute);
        var token = await rig.JobTokenAsync("watched");
        await watcher.SaysAsync($"execute; ligo token {token.Id}");
        await rig.Client.Jobs.EndJobsAsync(new() { JobIds = { "watched" } });

        var output = (await watcher.ExitAsync()).Succeeded();
        Assert.EndsWith("ended", output);
        Assert.DoesNotContain(token.Value, output);
    }
}
