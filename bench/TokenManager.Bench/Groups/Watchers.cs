using System.Collections.Concurrent;
using Grpc.Core;
using Grpc.Health.V1;
using TokenManager.Client;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.Bench;

/// <summary>A shadow for each running job, on a connection of its own, while tokens of 20 seconds are renewed.</summary>
internal static class Watchers
{
    private static readonly TimeSpan Life = TimeSpan.FromSeconds(20);

    public static async Task MeasureAsync(Report report, Site site, string[] ids, bool withPeer)
    {
        site.Issuer.Rules.TokenLife = Life;
        await site.ImportAsync("default", Everything);
        var (tokens, memory) = (new ConcurrentDictionary<string, bool>(), await site.SettledMegabytesAsync());
        var (expired, gaps) = (0, 0);
        await using (var shadows = new Crowd())
        {
            await shadows.GatherAsync(site.Installation.Socket, ids.Length, async (client, i, connected, ended) =>
            {
                using var call = client.Jobs.WatchJob(new() { JobId = ids[i] }, cancellationToken: ended);
                var validUntil = DateTimeOffset.MaxValue;
                await foreach (var update in call.ResponseStream.ReadAllAsync(ended).Where(update => update.Complete))
                {
                    var (token, now) = (site.Issuer.Describe(update.Tokens[0].Value)!, DateTimeOffset.UtcNow);
                    Interlocked.Add(ref expired, token.ExpiresAt <= now ? 1 : 0);
                    Interlocked.Add(ref gaps, validUntil <= now ? 1 : 0);
                    (tokens[token.Value], validUntil) = (true, token.ExpiresAt);
                    connected();
                }
            });

            var (before, known) = (site.Issuer.Refreshes.Count, tokens.Count);
            await Task.Delay(Life * 1.5);
            Report.Line($"Calls to the issuer in 30 s, for {Workflow.Needs} needs", site.Issuer.Refreshes.Count - before);
            Report.Line("New tokens that the watchers got", tokens.Count - known);
            Report.Line("Tokens that came expired, or after the last had", expired + gaps);
            memory = 1000 * (site.Megabytes - memory) / ids.Length;
        }

        if (withPeer)
        {
            report.Compare("Memory for a watcher", [memory], "a bare gRPC server", [await BareAsync(site, ids.Length)], "KB");
        }
        else
        {
            Report.Line("Memory for a watcher", memory, "KB");
        }
    }

    private static async Task<double> BareAsync(Site site, int count)
    {
        var socket = $"{site.Installation.Folder}/bare.sock";
        await using var server = new RunningProgram([$"{Programs.Repository}/artifacts/publish/BareServer/BareServer", socket]);
        await server.SaysAsync("serving");
        var empty = Site.MegabytesOf(server);
        Report.Line("Memory of a bare gRPC server, empty", empty, "MB");
        await using var watchers = new Crowd();
        await watchers.GatherAsync(socket, count, async (client, _, connected, ended) =>
        {
            using var call = new Health.HealthClient(client.Channel).Watch(new(), cancellationToken: ended);
            while (await call.ResponseStream.MoveNext(ended))
            {
                connected();
            }
        });
        return 1000 * (Site.MegabytesOf(server) - empty) / count;
    }

    private sealed class Crowd : IAsyncDisposable
    {
        private readonly CancellationTokenSource ended = new();
        private readonly ConcurrentBag<Task> watches = [];

        /// <summary>Returns once each watcher has said that it is connected.</summary>
        public Task GatherAsync(string socket, int count, Func<TokenManagerClient, int, Action, CancellationToken, Task> watch) =>
            Site.AtOnceAsync(count, 32, async i =>
            {
                var connected = new TaskCompletionSource();
                var watching = Task.Run(async () =>
                {
                    using var client = new TokenManagerClient(socket);
                    await watch(client, i, () => connected.TrySetResult(), ended.Token);
                });
                watches.Add(watching);
                await await Task.WhenAny(connected.Task, watching);
            });

        public async ValueTask DisposeAsync()
        {
            Assert.DoesNotContain(watches, watch => watch.IsCompleted);
            await ended.CancelAsync();
            await Task.WhenAll(watches).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            ended.Dispose();
        }
    }
}
