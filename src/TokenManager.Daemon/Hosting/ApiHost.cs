using Grpc.Health.V1;
using Grpc.HealthCheck;
using Grpc.Reflection;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging;
using TokenManager.Core;
using TokenManager.Daemon.Api;
using TokenManager.Daemon.Bridges;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Commands;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Diagnosis;
using TokenManager.Daemon.Metrics;
using TokenManager.Daemon.Platform;
using TokenManager.Daemon.Probing;
using TokenManager.Daemon.Reloading;
using TokenManager.Daemon.Sweeps;
using TokenManager.Daemon.Tickets;
using TokenManager.Daemon.Urls;

namespace TokenManager.Daemon.Hosting;

/// <summary>
/// Puts the host together. It reads no environment variable and no settings file: the configuration is all there is.
/// </summary>
internal static class ApiHost
{
    private const int MaxMessage = 1 << 20;

    public static WebApplication Build(
        Broker broker, LiveConfiguration configuration, ListeningSocket listener, ILoggerFactory logs, TimeProvider time)
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = "/" });
        var descriptors = new Descriptors();
        var limiter = new UnixConnectionLimiter(configuration, descriptors, time);
        builder.WebHost.UseKestrelCore()
            .UseSockets(sockets =>
            {
                sockets.Backlog = ListeningSocket.Backlog;
                sockets.CreateBoundListenSocket = _ => listener.Socket;
            })
            .ConfigureKestrel(kestrel =>
            {
                kestrel.AddServerHeader = false;
                kestrel.RequestHeaderEncodingSelector = AuthorityEncoding.For;

                // A bridge may watch all of its jobs over one connection. The limit that counts is the account's.
                kestrel.Limits.Http2.MaxStreamsPerConnection = 100_000;
                kestrel.ListenUnixSocket(listener.Path, listen =>
                {
                    listen.Protocols = HttpProtocols.Http2;
                    listen.Use(next => connection => limiter.AdmitAsync(connection, next));
                });
            });

        var services = builder.Services;
        services.AddSingleton(logs).AddSingleton(time).AddSingleton(broker).AddSingleton(configuration);
        services.AddSingleton(configuration.Directory)
            .AddSingleton(descriptors)
            .AddSingleton<Enrolment>()
            .AddSingleton<StorageLocator>()
            .AddSingleton<UrlNeeds>()
            .AddSingleton<AuthInterceptor>()
            .AddSingleton<Reloader>()
            .AddSingleton<OwnerLists>()
            .AddSingleton<TicketCounter>()
            .AddSingleton<Doctor>()
            .AddSingleton<BridgeMonitor>()
            .AddSingleton<TicketListener>()
            .AddSingleton<MetricsListener>()
            .AddSingleton<CallCounter>()
            .AddSingleton<Watchdog>();
        services.AddSingleton<CredentialApi>()
            .AddSingleton<JobApi>()
            .AddSingleton<RunApi>()
            .AddSingleton<HoldApi>()
            .AddSingleton<StatusApi>()
            .AddSingleton<ProbeApi>()
            .AddSingleton<OperatorApi>();
        services.AddHostedService<CommandRunner>();
        Sweep.Schedule(services, time);
        services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(5));
        AddGrpc(services, broker);

        var app = builder.Build();
        app.Lifetime.ApplicationStarted.Register(() => Systemd.Tell(ServiceState.Ready));
        app.Lifetime.ApplicationStopping.Register(() => Systemd.Tell(ServiceState.Stopping));
        app.Lifetime.ApplicationStopping.Register(listener.PrepareToClose);
        app.MapGrpcService<CredentialApi>();
        app.MapGrpcService<JobApi>();
        app.MapGrpcService<RunApi>();
        app.MapGrpcService<HoldApi>();
        app.MapGrpcService<StatusApi>();
        app.MapGrpcService<OperatorApi>();
        app.MapGrpcService<ProbeApi>();
        app.MapGrpcHealthChecksService();
        app.MapGrpcService<ReflectionServiceImpl>();
        app.MapGrpcService<ReflectionV1ServiceImpl>();
        return app;
    }

    private static void AddGrpc(IServiceCollection services, Broker broker)
    {
        services.AddRoutingCore().AddGrpc(grpc =>
        {
            grpc.MaxReceiveMessageSize = MaxMessage;

            // A compressed message could be far larger than the limit.
            grpc.CompressionProviders.Clear();
            grpc.Interceptors.Add<CallCounter>();
            grpc.Interceptors.Add<AuthInterceptor>();
        });

        Google.Protobuf.Reflection.ServiceDescriptor[] described =
        [
            V1.CredentialService.Descriptor, V1.JobService.Descriptor, V1.HoldService.Descriptor, V1.StatusService.Descriptor,
            V1.RunService.Descriptor, V1.OperatorService.Descriptor, V1.ProbeService.Descriptor, Health.Descriptor,
        ];
        services.AddSingleton(new ReflectionServiceImpl(described)).AddSingleton(new ReflectionV1ServiceImpl(described));

        // A health call answers from the last check, which runs each second. Until the first, the store has just been opened.
        var health = new HealthServiceImpl();
        string[] names = [.. described.Select(service => service.FullName), ""];
        Array.ForEach(names, name => health.SetStatus(name, HealthCheckResponse.Types.ServingStatus.Serving));
        services.AddSingleton(health)
            .Configure<HealthCheckPublisherOptions>(checks => checks.Delay = checks.Period = TimeSpan.FromSeconds(1))
            .AddGrpcHealthChecks(options =>
            {
                options.UseHealthChecksCache = true;
                Array.ForEach(names[..^1], name => options.Services.Map(name, _ => true));
            })
            .AddCheck("store", () => broker.StoreProblem is null ? HealthCheckResult.Healthy() : HealthCheckResult.Unhealthy());
    }
}
