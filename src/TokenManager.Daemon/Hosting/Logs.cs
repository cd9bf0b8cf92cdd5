using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace TokenManager.Daemon;

internal static class Logs
{
    /// <summary>One line for each event, on standard error.</summary>
    public static ILoggerFactory Create() => LoggerFactory.Create(logging => logging
        // The frameworks' own lower levels quote requests, and requests hold tokens.
        .SetMinimumLevel(LogLevel.Warning)
        .AddFilter("TokenManager", LogLevel.Information)
        .AddConsole(console =>
        {
            console.LogToStandardErrorThreshold = LogLevel.Trace;

            // A reader that has stalled must not stall renewal.
            console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite;
        })
        .AddSimpleConsole(format =>
        {
            format.SingleLine = true;
            format.UseUtcTimestamp = true;
            format.TimestampFormat = "yyyy-MM-ddTHH:mm:ssZ ";
            format.ColorBehavior = LoggerColorBehavior.Disabled;
        }));
}
