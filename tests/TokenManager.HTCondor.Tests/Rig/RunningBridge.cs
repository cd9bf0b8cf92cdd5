using Microsoft.Extensions.Logging.Abstractions;
using TokenManager.HTCondor.Jobs;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Tests;

/// <summary>The bridge's reconciling loop and its token files, in this process, until it is disposed of.</summary>
internal sealed class RunningBridge : IAsyncDisposable
{
    private readonly CancellationTokenSource stop = new();
    private readonly TokenManagerClient daemon;
    private readonly TokenFileRegistry registry;
    private readonly ScheddAdapter schedd;
    private readonly Task[] loops;

    public RunningBridge(PoolSettings pool, IJobQueue queue, IReadOnlyList<ProviderStatus> providers)
    {
        var (time, log) = (TimeProvider.System, NullLogger.Instance);
        daemon = pool.ConnectToDaemon(time);

        registry = new(new(pool.CredentialDirectory), daemon, pool, time, log, stop.Token) { Providers = providers };
        schedd = new ScheddAdapter(queue, registry, time, log);
        loops = Task.Run(() => new Reconciler<CondorJob>(schedd, daemon, time, log).Start(stop.Token)).Result;
    }

    /// <summary>Throws whatever has ended one of the loops early.</summary>
    public async ValueTask DisposeAsync()
    {
        var endedEarly = loops.Append(registry.Failed).Where(loop => loop.IsCompleted).ToList();
        await stop.CancelAsync();
        await Task.WhenAll([.. loops, registry.StoppedAsync()]).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        schedd.Dispose();
        daemon.Dispose();
        stop.Dispose();
        await Task.WhenAll(endedEarly);
    }
}
