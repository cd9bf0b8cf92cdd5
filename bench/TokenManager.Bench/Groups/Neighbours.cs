using System.Diagnostics;
using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.Bench;

/// <summary>One owner's cached token, while 16 lists of another owner's 300,000 jobs are read, and at the idle daemon.</summary>
internal static class Neighbours
{
    private const string Other = "54321";
    private const int Jobs = 300_000, Lists = 16, Calls = 400;

    public static async Task MeasureAsync(Report report)
    {
        await using var site = await Site.StartAsync();
        await site.LoginAsync();
        await site.AddManyAsync(Enumerable.Range(0, Jobs).Select(i => $"{i}"), Declare());
        await site.ImportAsync("default", Everything, Other);
        await site.Client.Jobs.AddJobsAsync(new() { Owner = Other, JobIds = { "1" }, Declaration = Declare() });
        await site.Client.Jobs.SetPhaseAsync(new() { Owner = Other, JobIds = { "1" }, Phase = Phase.StageIn });
        foreach (var filter in new[] { "", "--state held" })
        {
            Sample idle = [], busy = [], idleP99 = [], busyP99 = [];
            for (var round = 0; round < Sample.Rounds; round++)
            {
                await TimeAsync(site, idle, idleP99);
                using var enough = new CancellationTokenSource();
                var lists = Enumerable.Range(0, Lists).Select(_ => ListAsync(site, filter, enough.Token)).ToList();
                await TimeAsync(site, busy, busyP99);
                await enough.CancelAsync();
                await Task.WhenAll(lists);
            }

            report.Compare($"Cached token beside {Lists} of job list {filter}".TrimEnd(), busy, "the idle daemon", idle, "ms");
            report.Compare("  its p99", busyP99, "the idle daemon", idleP99, "ms");
        }
    }

    // The lists' own processes would take the cores on a small machine, whatever the daemon did. So they run at a low priority.
    private static async Task ListAsync(Site site, string filter, CancellationToken enough)
    {
        var loop = $"while {Programs.Cli} job list {filter} >/dev/null; do :; done";
        await using var lists = new RunningProgram(["nice", "-n", "19", "sh", "-c", loop], site.Installation.CliEnvironment());
        await Task.Delay(Timeout.Infinite, enough).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Assert.False(lists.HasExited, "job list failed");
    }

    private static async Task TimeAsync(Site site, Sample medians, Sample tails)
    {
        var times = new Sample();
        for (var call = -Calls / 2; call < Calls; call++)
        {
            await Task.Delay(5);
            var began = Stopwatch.GetTimestamp();
            await site.Client.Jobs.GetTokenAsync(new() { Owner = Other, JobId = "1" });
            if (call >= 0)
            {
                times.Add(Stopwatch.GetElapsedTime(began).TotalMilliseconds);
            }
        }

        medians.Add(times.Quantile(0.5));
        tails.Add(times.Quantile(0.99));
    }
}
