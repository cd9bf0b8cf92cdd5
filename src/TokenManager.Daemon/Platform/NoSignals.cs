using Microsoft.Extensions.Hosting;

namespace TokenManager.Daemon.Platform;

/// <summary>For the hosts beside the main one, which takes the signals and stops them.</summary>
internal sealed class NoSignals : IHostLifetime
{
    public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
