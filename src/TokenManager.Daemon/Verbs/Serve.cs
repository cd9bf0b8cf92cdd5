using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using TokenManager.Core;
using TokenManager.Core.Persistence;
using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Hosting;
using TokenManager.Daemon.Metrics;
using TokenManager.Daemon.Platform;
using TokenManager.Daemon.Reloading;
using TokenManager.Daemon.Tickets;

namespace TokenManager.Daemon.Verbs;

/// <summary>The daemon's life, from opening the store to the last commit.</summary>
internal static class Serve
{
    private static readonly TimeSpan TimeToSave = TimeSpan.FromSeconds(10);

    public static async Task RunAsync(string path)
    {
        var time = TimeProvider.System;
        using var logs = Logs.Create();
        var log = logs.CreateLogger("TokenManager");
        using var directory = new AccountDirectory(time);
        var configuration = new LiveConfiguration(Path.GetFullPath(path), ConfigurationFile.Load(path), directory, time);

        // From here on SIGHUP is a reload, or nothing while the daemon is still starting.
        Reloader? reloader = null;
        using var hangUp = HangUp.On(() => reloader?.Reload(actor: null));

        // The store's lock comes first, so that a second daemon never touches the first one's socket.
        using var store = configuration.Current.Store.Open(time);
        using var listener = ListeningSocket.Open(configuration.Current.Socket);
        using var broker = await Broker.StartAsync(
            store, configuration.Current.Broker, configuration.Providers, time, log, default);
        await using var app = ApiHost.Build(broker, configuration, listener, logs, time);
        await app.Services.GetRequiredService<MetricsListener>().ApplyAsync(configuration.Current.Metrics);
        app.Services.GetRequiredService<OwnerLists>().Apply();
        reloader = app.Services.GetRequiredService<Reloader>();
        var tickets = app.Services.GetRequiredService<TicketListener>();
        await tickets.StartAsync();
        await app.StartAsync();
        log.Serving(Product.Version, listener.Path);
        foreach (var warning in configuration.Current.Warnings())
        {
            log.ConfigurationWarning(warning);
        }

        await app.WaitForShutdownAsync();
        await tickets.DisposeAsync();
        var drained = broker.StopAsync();
        if (!drained.IsCompleted)
        {
            log.Draining();
        }

        await drained;
        if (broker.Close(TimeToSave) is { Cause: { } cause } unsaved)
        {
            throw new StoreException(
                $"stopped with {unsaved.Changes} changes unsaved, and with the newest refresh token of {unsaved.Logins} logins "
                    + $"lost: {cause.Message}",
                unsaved.Logins == 0 ? "mend the store" : "mend the store. The log names the logins, which may lapse");
        }

        log.Stopped();
    }
}
