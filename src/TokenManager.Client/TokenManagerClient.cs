using Grpc.Net.Client;
using TokenManager.V1;

namespace TokenManager.Client;

/// <summary>
/// The daemon's services, over its Unix socket. It connects at the first call and again whenever it must.
/// One client serves any number of calls at once. A failed call throws an RpcException: see <see cref="Refusals"/>.
/// </summary>
public sealed class TokenManagerClient : IDisposable
{
    /// <summary>Where the daemon listens unless it is configured otherwise.</summary>
    public const string DefaultSocketPath = "/run/token-manager/api.sock";

    /// <summary>The environment variable that names another socket.</summary>
    public const string SocketVariable = "TOKEN_MANAGER_SOCKET";

    /// <summary>The environment variable in which an account of several schedulers names the one that it speaks as.</summary>
    public const string SchedulerVariable = "TOKEN_MANAGER_SCHEDULER";

    /// <summary>The largest request that the daemon takes, in bytes.</summary>
    public const int MaxRequestSize = 1024 * 1024;

    /// <param name="socketPath">If null or empty, <see cref="SocketVariable"/> and then the default apply.</param>
    /// <param name="time">The clock for waits between attempts.</param>
    public TokenManagerClient(string? socketPath = null, TimeProvider? time = null)
    {
        SocketPath = socketPath is { Length: > 0 } ? socketPath
            : Environment.GetEnvironmentVariable(SocketVariable) is { Length: > 0 } named ? named
            : DefaultSocketPath;
        Time = time ?? TimeProvider.System;
        Channel = GrpcChannel.ForAddress("http://localhost", new GrpcChannelOptions
        {
            HttpHandler = new SchedulerHeader(() => Scheduler)
            {
                InnerHandler = new SocketsHttpHandler
                {
                    // http_proxy is common on submit hosts, and must never see this traffic.
                    UseProxy = false,
                    UseCookies = false,
                    EnableMultipleHttp2Connections = true,
                    ConnectCallback = (_, cancellation) => UnixSocket.ConnectAsync(SocketPath, Time, cancellation),
                },
            },
            DisposeHttpClient = true,
            MaxSendMessageSize = MaxRequestSize,
            MaxReceiveMessageSize = 64 * 1024 * 1024,
        });
    }

    /// <summary>The socket in use.</summary>
    public string SocketPath { get; }

    /// <summary>The scheduler that every call speaks as. If null or empty, <see cref="SchedulerVariable"/> applies.</summary>
    public string? Scheduler
    {
        get => field is { Length: > 0 } ? field : Environment.GetEnvironmentVariable(SchedulerVariable);
        init;
    }

    /// <summary>For other stubs, such as the standard health service's.</summary>
    public GrpcChannel Channel { get; }

    /// <summary>Jobs, their phases and their tokens.</summary>
    public JobService.JobServiceClient Jobs => new(Channel);

    /// <summary>Tickets for execute nodes.</summary>
    public RunService.RunServiceClient Runs => new(Channel);

    /// <summary>Logins and credentials.</summary>
    public CredentialService.CredentialServiceClient Credentials => new(Channel);

    /// <summary>Holds and releases.</summary>
    public HoldService.HoldServiceClient Holds => new(Channel);

    /// <summary>How things stand.</summary>
    public StatusService.StatusServiceClient Status => new(Channel);

    /// <summary>Reload, audit and revocation.</summary>
    public OperatorService.OperatorServiceClient Operator => new(Channel);

    /// <summary>Finding out how an issuer behaves.</summary>
    public ProbeService.ProbeServiceClient Probes => new(Channel);

    internal TimeProvider Time { get; }

    /// <summary>Closes the connection, and with it every call.</summary>
    public void Dispose() => Channel.Dispose();
}
