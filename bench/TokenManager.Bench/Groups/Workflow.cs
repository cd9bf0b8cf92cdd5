using System.Diagnostics;
using Grpc.Core;
using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.Bench;

/// <summary>One owner's large workflow: 20 declarations, 10,000 jobs that run, and 10,000 under a login of their own.</summary>
internal sealed class Workflow(Site site, int jobs)
{
    public const int Running = 10_000, Needs = 20;

    private static IEnumerable<string> RunningIds => Enumerable.Range(0, Running).Select(i => $"4711.{i}");

    public static async Task MeasureAsync(Report report, int jobs)
    {
        await using var site = await Site.StartAsync(provider: "narrow_paths = true");
        site.Issuer.Rules.NarrowPaths = true;
        var workflow = new Workflow(site, jobs);
        Report.Line("Memory, empty", site.Megabytes, "MB");
        Report.Line($"Adding {jobs:N0} jobs", await Sample.SecondsAsync(workflow.SubmitAsync), "s");
        Report.Line("Memory at once", site.Megabytes, "MB");
        Report.Line("Memory 7 s later", await site.SettledMegabytesAsync(), "MB");
        await workflow.StartJobsAsync();
        await workflow.GetTokensAsync();
        await workflow.LapseAsync();
        Report.Line("Memory after all that, at once", site.Megabytes, "MB");
        Report.Line("Memory 7 s later", await site.SettledMegabytesAsync(), "MB");
        await workflow.RestartAsync();
        await Watchers.MeasureAsync(report, site, [.. RunningIds], withPeer: jobs < 1_000_000);
        if (jobs == 1_000_000)
        {
            var refused = await Sample.SecondsAsync(() => RefusedAsync(Reason.LimitReached, () => site.AddAsync("one-more")));
            Report.Line("Refusing one job past the limit", 1000 * refused, "ms");
        }
    }

    private async Task SubmitAsync()
    {
        await site.ImportAsync("default", Everything);
        await site.ImportAsync("lapsing", Everything);
        await site.AddManyAsync(Enumerable.Range(0, Running).Select(i => $"4712.{i}"), Declare("lapsing"));
        for (var need = 0; need < Needs; need++)
        {
            var declaration = Declare();
            declaration.Execute[0] = NeedOf($"{Calibration}/{need}");
            var ids = Enumerable.Range(0, (jobs - Running) / Needs).Select(i => $"4711.{(i * Needs) + need}");
            await site.AddManyAsync(ids, declaration);
        }
    }

    private async Task StartJobsAsync()
    {
        Sample starts = [], syncs = [];
        for (var round = 0; round < Sample.Rounds; round++)
        {
            await site.Client.Jobs.SetPhaseAsync(new() { JobIds = { RunningIds }, Phase = Phase.Queued });
            starts.Add(Running / await Sample.SecondsAsync(() => Site.AtOnceAsync(Running, 64, async i =>
            {
                await site.MoveAsync($"4711.{i}", Phase.Execute);
                Assert.Equal([$"{Calibration}/{i % Needs}"], (await site.JobTokenAsync($"4711.{i}")).Scopes);
            })));
            syncs.Add(SyncsInASecond());
        }

        Report.Line("Job starts, from 64 callers", starts, "/s");
        Report.Line("The disk's fsyncs", syncs, "/s");
    }

    private double SyncsInASecond()
    {
        using var file = File.Create($"{site.Installation.Folder}/synced");
        var (watch, count) = (Stopwatch.StartNew(), 0);
        for (; watch.ElapsedMilliseconds < 500; count++)
        {
            file.Write(new byte[4096]);
            file.Flush(flushToDisk: true);
        }

        return count / watch.Elapsed.TotalSeconds;
    }

    private async Task GetTokensAsync()
    {
        var request = new GetTokenRequest { JobId = "4711.7" };
        Sample rates = [];
        for (var round = 0; round < Sample.Rounds; round++)
        {
            rates.Add((await Load.CallAsync(site, Load.GetToken, request, site.Client.Jobs.GetToken(request))).Rate);
        }

        Report.Line("Cached token", rates, "/s");
    }

    private async Task LapseAsync()
    {
        using var stream = site.Client.Holds.WatchHolds(new() { AllOwners = true });
        await stream.ResponseStream.ReadAllAsync().FirstAsync(told => told.Kind == HoldEventKind.SnapshotEnd);
        async Task AnnouncedAsync(HoldEventKind kind, Task cause)
        {
            for (var told = 0; told < Running; told += stream.ResponseStream.Current.JobIds.Count)
            {
                await stream.ResponseStream.MoveNext();
                Assert.Equal(kind, stream.ResponseStream.Current.Kind);
            }

            await cause;
        }

        Sample held = [], released = [];
        for (var round = 0; round < Sample.Rounds; round++)
        {
            site.Issuer.Revoke("lapsing");
            held.Add(await Sample.SecondsAsync(() =>
                AnnouncedAsync(HoldEventKind.Hold, RefusedAsync(Reason.LoginLapsed, () => site.TokenAsync(Read, "lapsing")))));
            released.Add(
                await Sample.SecondsAsync(() => AnnouncedAsync(HoldEventKind.Release, site.ImportAsync("lapsing", Everything))));
        }

        Report.Line("From a lapse to the last of 10,000 holds", held, "s");
        Report.Line("From a login to the last release", released, "s");
    }

    private async Task RestartAsync()
    {
        Sample serving = [], memory = [];
        var before = site.Issuer.Requests.Count;
        for (var round = 0; round < Sample.Rounds; round++)
        {
            await site.Installation.StopAsync(RunningProgram.SIGKILL);
            serving.Add(await Sample.SecondsAsync(async () =>
            {
                await site.Installation.StartAsync();
                await site.JobTokenAsync("4711.7");
            }));
            await Task.Delay(TimeSpan.FromSeconds(1));
            memory.Add(site.Megabytes);
        }

        Report.Line("From a restart to the first token", serving, "s");
        Report.Line("Calls to the issuer in all those restarts", site.Issuer.Requests.Count - before);
        Report.Line("Memory after a restart", memory, "MB");
    }
}
