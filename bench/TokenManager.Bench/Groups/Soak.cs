using Grpc.Core;
using TokenManager.Client;
using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.Bench;

/// <summary>
/// Tokens of 4 seconds, jobs that come and go on new connections, and an issuer that fails in a new way every few seconds.
/// The audit trail and the events are kept short, so that they are full from the first minute.
/// </summary>
internal static class Soak
{
    public static async Task MeasureAsync()
    {
        var minutes = int.TryParse(Environment.GetEnvironmentVariable("SOAK_MINUTES"), out var asked) ? asked : 5;
        await using var site = await Site.StartAsync("hold_grace = \"2s\"\n[limits]\naudit_records = 5000\nevents = 100");
        (site.Issuer.Rules.TokenLife, site.Issuer.Rules.Grace) = (TimeSpan.FromSeconds(4), TimeSpan.FromMinutes(1));
        await site.ImportAsync("default", Everything);
        using var ended = new CancellationTokenSource();
        var (started, finished) = (0, 0);
        var work = Task.WhenAll(Enumerable.Range(0, 32).Select(async _ =>
        {
            // A steady 100 jobs a second, so that the minutes can be compared.
            using var pace = new PeriodicTimer(TimeSpan.FromMilliseconds(320));
            while (!ended.IsCancellationRequested && await pace.WaitForNextTickAsync())
            {
                var ranThrough = await RunJobAsync(site, Interlocked.Increment(ref started));
                Interlocked.Add(ref finished, ranThrough ? 1 : 0);
            }
        }).Append(TroubleAsync(site, ended.Token)));

        double Megabytes(string file) => new FileInfo($"{site.Installation.StateDir}/{file}").Length / 1e6;
        for (var minute = 1; minute <= minutes && !work.IsCompleted; minute++)
        {
            await Task.Delay(TimeSpan.FromMinutes(1));
            Console.WriteLine(
                $"Minute {minute}: {site.Megabytes:0} MB resident, "
                + $"{Directory.GetFileSystemEntries($"/proc/{site.Installation.Daemon.Id}/fd").Length} descriptors, "
                + $"store {Megabytes("store.db"):0.0} MB, its log {Megabytes("store.db-wal"):0.0} MB, "
                + $"{finished:N0} of {started:N0} jobs ran through");
        }

        await ended.CancelAsync();
        await work;
        var faults = site.Installation.Log.Split('\n')
            .Where(line => line.Contains("Exception", StringComparison.Ordinal)).ToList();
        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    private static async Task<bool> RunJobAsync(Site site, int number)
    {
        using var client = new TokenManagerClient(site.Installation.Socket);
        var (id, declaration) = ($"{number}", Declare(isolation: number % 10 == 0 ? Isolation.Job : Isolation.Shared));
        await client.Jobs.AddJobsAsync(new() { JobIds = { id }, Declaration = declaration, AcceptHeld = true });
        try
        {
            using var watch = client.Jobs.WatchJob(new() { JobId = id });
            foreach (var phase in new[] { Phase.StageIn, Phase.Execute, Phase.StageOut })
            {
                await client.Jobs.SetPhaseAsync(new() { JobIds = { id }, Phase = phase });
                await client.Jobs.GetTokenAsync(new() { JobId = id });
            }

            return true;
        }
        catch (RpcException e) when (e.StatusCode is StatusCode.Unavailable or StatusCode.FailedPrecondition)
        {
            Assert.Equal(ConnectionFault.None, e.GetConnectionFault());
            return false;
        }
        finally
        {
            await client.Jobs.EndJobsAsync(new() { JobIds = { id } });
        }
    }

    private static async Task TroubleAsync(Site site, CancellationToken ended)
    {
        Mishap[] mishaps =
        [
            Mishaps.Reply(503), Mishaps.DropAfter, Mishaps.Reply(200, "<html>"), Mishaps.Reply(429, "", "Retry-After: 1"),
            Mishaps.Delay(TimeSpan.FromSeconds(1)), Mishaps.Error("invalid_grant"),
        ];
        for (var turn = 0; !ended.IsCancellationRequested; turn++)
        {
            using (site.Issuer.Always(mishaps[turn % mishaps.Length]))
            {
                await Task.Delay(TimeSpan.FromSeconds(1), CancellationToken.None);
            }

            await Task.Delay(TimeSpan.FromSeconds(2), CancellationToken.None);
            await site.ImportAsync("default", Everything);
            await Task.Delay(TimeSpan.FromSeconds(7), CancellationToken.None);
        }
    }
}
