using System.Text.Json.Nodes;
using Grpc.Core;

namespace TokenManager.ProcessTests;

public sealed class HoldTests : DaemonRig
{
    protected override string ProviderSettings => "probe_interval = \"1s\"";

    [Fact]
    public async Task Scheduler_that_was_away_for_a_lapse_a_kill_and_a_login_is_told_both_in_order()
    {
        await LoginAsync();
        await AddAsync("1");
        string cursor;
        using (var first = Client.Holds.WatchHolds(new() { AllOwners = true }))
        {
            cursor = (await first.ResponseStream.ReadAllAsync().FirstAsync(e => e.Kind == HoldEventKind.SnapshotEnd)).Cursor;
        }

        Issuer.Revoke("alice");
        await Eventually.TrueAsync(async () => (await JobAsync("1")).Hold is not null);
        await Installation.KillAndRestartAsync();
        await LoginAsync();

        using var second = Client.Holds.WatchHolds(new() { AllOwners = true, Cursor = cursor });
        var events = await second.ResponseStream.ReadAllAsync().Take(2).ToListAsync();
        Assert.Equal([HoldEventKind.Hold, HoldEventKind.Release], events.Select(e => e.Kind));
        Assert.All(events, e => Assert.Equal((Me, "1"), (e.Owner, e.JobIds.Single())));
        Assert.StartsWith("run: tokenctl login ligo", events[0].Hold.Cause.Remedy);
    }

    [Fact]
    public async Task Commands_get_JSON_and_no_shell_and_one_that_must_wait_is_run_again_after_a_restart()
    {
        var (folder, words) = (Installation.Folder, "$(touch hit); `touch hit` \"quoted\"");
        var script = Installation.WritePrivate("tell", """
            #!/bin/sh
            cd "$(dirname "$0")"
            [ -e ready ] || { touch tried; exit 75; }
            printf '%s\n' "$2" >argument
            cat >>"$1"
            """);
        File.SetUnixFileMode(script, File.GetUnixFileMode(script) | UnixFileMode.UserExecute);
        string Command(string key, string file) => $"{key} = ['{script}', '{file}', '{words}']\n";
        await ReloadAsync(
            $"[commands]\n{Command("on_hold", "holds")}{Command("on_release", "holds")}{Command("notify", "notices")}",
            ProviderSettings);
        await LoginAsync();
        await AddAsync("1");

        Issuer.Next(Mishaps.Error("invalid_grant", description: words));
        await Eventually.TrueAsync(() => File.Exists($"{folder}/tried"));
        await LoginAsync();
        await Installation.StopAsync(RunningProgram.SIGKILL);
        File.WriteAllText($"{folder}/ready", "");
        await Installation.StartAsync();

        await Eventually.TrueAsync(() => Told("holds").Length == 2 && Told("notices").Length == 1);
        Assert.Equal(["hold", "release"], Told("holds").Select(told => $"{told["event"]}"));
        var hold = Told("holds")[0];
        Assert.Equal((Me, "1", "login_lapsed"), ($"{hold["owner"]}", $"{hold["jobs"]![0]}", $"{hold["reason"]}"));
        Assert.Contains(words, $"{hold["message"]}");
        Assert.StartsWith("run: tokenctl login ligo", $"{Told("notices")[0]["remedy"]}");
        await Eventually.TrueAsync(() => File.ReadAllText($"{folder}/argument") == words + "\n");
        Assert.False(File.Exists($"{folder}/hit"));

        JsonNode[] Told(string file) => File.Exists($"{folder}/{file}")
            ? [.. File.ReadAllText($"{folder}/{file}").Split('\n')[..^1].Select(line => JsonNode.Parse(line)!)]
            : [];
    }
}
