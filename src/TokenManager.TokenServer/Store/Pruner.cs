using Microsoft.Data.Sqlite;
using Microsoft.Extensions.Hosting;

namespace TokenManager.TokenServer.Store;

/// <summary>Keeps the store from growing by a row for every refresh.</summary>
internal sealed class Pruner(ServerSettings settings, TimeProvider time, ILogger<Pruner> log) : BackgroundService
{
    // A spent token is kept this long after its grace period, so that a replay is detected and revokes the grant.
    private static readonly TimeSpan ReplayWindow = TimeSpan.FromDays(1);

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromMinutes(10), time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            try
            {
                await using var store = new ServerStore(settings.StateDir);
                await store.PruneAsync((time.GetUtcNow() - settings.RotationGrace - ReplayWindow).UtcDateTime, stoppingToken);
            }
            catch (SqliteException e)
            {
                log.PruningFailed(e.Message);
            }
        }
    }
}
