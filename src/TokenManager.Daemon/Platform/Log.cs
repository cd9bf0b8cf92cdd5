using Microsoft.Extensions.Logging;

namespace TokenManager.Daemon.Platform;

/// <summary>The ids are stable: operators filter by them.</summary>
internal static partial class Log
{
    [LoggerMessage(200, LogLevel.Information, "Token Manager {Version} is serving on {Socket}")]
    public static partial void Serving(this ILogger log, string version, string socket);

    [LoggerMessage(201, LogLevel.Information, "Stopped")]
    public static partial void Stopped(this ILogger log);

    [LoggerMessage(202, LogLevel.Information, "Waiting for issuers to answer calls that may rotate a token")]
    public static partial void Draining(this ILogger log);

    [LoggerMessage(203, LogLevel.Information, "Metrics are at http://{Address}/metrics")]
    public static partial void ServingMetrics(this ILogger log, System.Net.IPEndPoint address);

    [LoggerMessage(204, LogLevel.Error, "Going on without metrics until a reload: {Problem}")]
    public static partial void NoMetrics(this ILogger log, string problem);

    [LoggerMessage(205, LogLevel.Warning, "The journal fell behind, and {Count} events were not logged")]
    public static partial void EventsDropped(this ILogger log, int count);

    [LoggerMessage(206, LogLevel.Error, "A call of {Method} failed through a fault in the daemon")]
    public static partial void CallFailed(this ILogger log, string method, Exception error);

    [LoggerMessage(210, LogLevel.Information, "Reloaded the configuration, with {Providers} providers")]
    public static partial void Reloaded(this ILogger log, int providers);

    [LoggerMessage(211, LogLevel.Error, "Not reloaded, so the old configuration still serves: {Problem}")]
    public static partial void ReloadRefused(this ILogger log, string problem);

    [LoggerMessage(212, LogLevel.Warning, "In the configuration: {Warning}")]
    public static partial void ConfigurationWarning(this ILogger log, string warning);

    [LoggerMessage(215, LogLevel.Information, "{Operator} probes the issuer of {Provider}, with a login that is not stored")]
    public static partial void ProbeStarted(this ILogger log, string @operator, Name provider);

    [LoggerMessage(216, LogLevel.Warning, "The login that probed the issuer of {Provider} may still be valid there: {Cause}")]
    public static partial void ProbeLoginLeft(this ILogger log, Name provider, string cause);

    [LoggerMessage(230, LogLevel.Information, "Execute nodes can trade tickets for tokens at {Address}")]
    public static partial void ServingTickets(this ILogger log, System.Net.IPEndPoint address);

    [LoggerMessage(231, LogLevel.Warning, "The ticket listener has refused {What}. The last came from {Address}")]
    public static partial void TicketsRefused(this ILogger log, string what, System.Net.IPAddress address);

    [LoggerMessage(220, LogLevel.Warning, "The command {Setting} failed and will be run again: {Cause}")]
    public static partial void CommandFailed(this ILogger log, string setting, string cause);

    [LoggerMessage(221, LogLevel.Error, "The command {Setting} failed, and one event of {Owner} is passed over: {Cause}")]
    public static partial void CommandGivenUp(this ILogger log, string setting, Owner owner, string cause);

    [LoggerMessage(222, LogLevel.Warning, "The events for the operator's commands cannot be read just now: {Cause}")]
    public static partial void EventsUnreadable(this ILogger log, string cause);
}
