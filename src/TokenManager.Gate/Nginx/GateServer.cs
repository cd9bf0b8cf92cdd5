using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging;
using TokenManager.Gate.Configuration;

namespace TokenManager.Gate.Nginx;

/// <summary>The service that NGINX asks. It uses a Unix socket, since any account could bind a free TCP port.</summary>
internal static partial class GateServer
{
    private static readonly TimeSpan RefreshEvery = TimeSpan.FromMinutes(50);
    private static readonly TimeSpan RetryEvery = TimeSpan.FromMinutes(5);

    public static async Task RunAsync(string configurationFile)
    {
        var settings = GateSettingsFile.Load(configurationFile);
        var nginx = settings.Nginx ?? throw new BadInputException(
            $"{configurationFile} has no [nginx] table", "add one with root, the directory that NGINX serves");
        var files = new FileTree(nginx.Root);
        files.ThrowIfHidden();
        var validator = settings.NewValidator();

        var isPassed = Environment.GetEnvironmentVariable("LISTEN_PID") == $"{Environment.ProcessId}";
        await using var app = Build(isPassed ? null : nginx.Socket);
        var log = app.Services.GetRequiredService<ILoggerFactory>().CreateLogger("tokengate");
        app.Run(new Subrequests(validator, files, log).HandleAsync);
        await (isPassed ? app.StartAsync() : BindAsync(app, nginx.Socket));

        var refreshing = KeepKeysFreshAsync(validator, log, app.Lifetime.ApplicationStopping);
        log.Serving(isPassed ? "the socket from systemd" : nginx.Socket);
        await app.WaitForShutdownAsync();
        await refreshing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static WebApplication Build(string? socket)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = "/" });
        builder.WebHost.UseKestrelCore().UseSockets(sockets => sockets.Backlog = 4096).ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.RequestHeaderEncodingSelector = _ => Encoding.Latin1;
            kestrel.Limits.MaxRequestHeadersTotalSize = 2 * BearerToken.MaxLength;
            kestrel.Limits.MaxRequestBodySize = 0;
            if (socket is null)
            {
                kestrel.UseSystemd();
            }
            else
            {
                kestrel.ListenUnixSocket(socket);
            }
        });

        // The framework's lower levels quote requests, and requests hold tokens. A failure to start is reported by BindAsync.
        builder.Logging.AddFilter("Microsoft", LogLevel.Error)
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.None)
            .AddFilter("Microsoft.AspNetCore.Hosting", LogLevel.None)
            .AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace)
            .AddSimpleConsole(format => format.SingleLine = true);
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(5));
        var app = builder.Build();

        // Not AddSystemd, which looks for systemd in /proc, where the unit's ProtectProc= hides it.
        app.Lifetime.ApplicationStarted.Register(() => new SystemdNotifier().Notify(ServiceState.Ready));
        return app;
    }

    private static async Task BindAsync(WebApplication app, string socket)
    {
        try
        {
            if (IsAbandoned(socket))
            {
                File.Delete(socket);
            }

            await app.StartAsync();

            // NGINX's account differs between systems. A caller learns only what its own token allows, and where links are.
            File.SetUnixFileMode(socket, (UnixFileMode)0b110_110_110);
        }
        catch (Exception e) when (e is SocketException or IOException or UnauthorizedAccessException)
        {
            throw new BadInputException(
                $"cannot listen on {socket}: {e.GetBaseException().Message}",
                "stop what is using it, or set socket to a free name in a directory that this account may write to");
        }
    }

    private static bool IsAbandoned(string socket)
    {
        if (FileStatus.Of(socket, followLink: false) is not { IsSocket: true })
        {
            return false;
        }

        using var probe = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified) { Blocking = false };
        try
        {
            probe.Connect(new UnixDomainSocketEndPoint(socket));
            return false;
        }
        catch (SocketException e)
        {
            return e.SocketErrorCode == SocketError.ConnectionRefused;
        }
    }

    private static async Task KeepKeysFreshAsync(TokenValidator validator, ILogger log, CancellationToken stopping)
    {
        while (true)
        {
            var problems = await validator.RefreshKeysAsync(stopping);
            foreach (var problem in problems)
            {
                log.KeyProblem(problem);
            }

            if (problems is [])
            {
                log.KeysAtHand();
            }

            await Task.Delay(problems is [] ? RefreshEvery : RetryEvery, TimeProvider.System, stopping);
        }
    }

    [LoggerMessage(1, LogLevel.Information, "tokengate is serving on {Socket}")]
    private static partial void Serving(this ILogger log, string socket);

    [LoggerMessage(2, LogLevel.Information, "Every issuer's keys are at hand")]
    private static partial void KeysAtHand(this ILogger log);

    [LoggerMessage(3, LogLevel.Warning, "{Problem}; keys stay good for two days after they were fetched")]
    private static partial void KeyProblem(this ILogger log, string problem);
}
