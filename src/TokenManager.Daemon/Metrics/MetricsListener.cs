using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using OpenTelemetry.Metrics;
using TokenManager.Core;
using TokenManager.Daemon.Bridges;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Platform;
using TokenManager.Daemon.Sweeps;

namespace TokenManager.Daemon.Metrics;

/// <summary>Serves /metrics from a host of its own, in which there is no gRPC service for a TCP caller to reach.</summary>
internal sealed class MetricsListener(
    Broker broker, Watchdog watchdog, BridgeMonitor bridges, TimeProvider time, ILogger<MetricsListener> log) : IAsyncDisposable
{
    private static readonly double[] IssuerSeconds = [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

    private (IPEndPoint Address, WebApplication Host)? serving;

    /// <summary>Why there are no metrics, though they are configured.</summary>
    public string? Problem { get; private set; }

    /// <summary>
    /// Starts, moves or stops the listener. A port that is taken costs only the metrics: any local account can take one,
    /// and must not keep the daemon from starting that way.
    /// </summary>
    public async Task ApplyAsync(MetricsSettings? settings)
    {
        var address = settings?.Listen;
        if (serving?.Address.Equals(address) == true)
        {
            return;
        }

        await DisposeAsync();
        Problem = null;
        if (address is null)
        {
            return;
        }

        var host = Build(address);
        try
        {
            await host.StartAsync();
            serving = (address, host);
            log.ServingMetrics(address);
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            await host.DisposeAsync();
            Problem = $"cannot serve metrics on {address}: {e.GetBaseException().Message}";
            log.NoMetrics(Problem);
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (serving is var (_, host))
        {
            serving = null;
            await host.StopAsync(new CancellationToken(canceled: true));
            await host.DisposeAsync();
        }
    }

    private WebApplication Build(IPEndPoint address)
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = "/" });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;

            // Callers here are anonymous, and must not use up the descriptors that shadows need.
            kestrel.Limits.MaxConcurrentConnections = 64;
            kestrel.Limits.MaxRequestBodySize = 0;
            kestrel.Listen(address);
        });
        builder.Services.AddSingleton<IHostLifetime, NoSignals>().AddOpenTelemetry().WithMetrics(metrics => metrics
            .AddMeter(BrokerSettings.MeterName)
            .AddInstrumentation(() => new DaemonMetrics(broker, watchdog, bridges, time))
            .AddView("tokenmanager.issuer.call.duration", new ExplicitBucketHistogramConfiguration { Boundaries = IssuerSeconds })
            .AddPrometheusExporter(prometheus => prometheus.ScopeInfoEnabled = prometheus.TargetInfoEnabled = false));

        var host = builder.Build();
        host.UseOpenTelemetryPrometheusScrapingEndpoint();
        return host;
    }
}
