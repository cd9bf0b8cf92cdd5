using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace TokenManager.Daemon.Platform;

/// <summary>Where log events go: to the journal under systemd, and otherwise to standard error, one line each.</summary>
internal static class Logs
{
    // The variable is DEVICE:INODE. A shell in a service inherits it, so it counts only if standard error is that stream.
    private static bool IsJournal =>
        Environment.GetEnvironmentVariable("JOURNAL_STREAM")?.Split(':') is [_, var inode]
        && new FileInfo("/proc/self/fd/2").LinkTarget == $"socket:[{inode}]";

    public static ILoggerFactory Create() => LoggerFactory.Create(logging =>
    {
        // The frameworks' own lower levels quote requests, and requests hold tokens.
        logging.SetMinimumLevel(LogLevel.Warning).AddFilter("TokenManager", LogLevel.Information);

        // While this category is on at any level, each call pays for a trace and a log scope.
        logging.AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None);

        // The commit queue logs a failing store once. The health check would log it each second.
        logging.AddFilter("Microsoft.Extensions.Diagnostics.HealthChecks", LogLevel.None);

        // gRPC logs a request that is cut off or malformed as an error, which any account could repeat. We log our own faults.
        logging.AddFilter("Grpc.AspNetCore.Server.ServerCallHandler", LogLevel.None);
        if (IsJournal)
        {
            logging.Services.AddSingleton<ILoggerProvider>(_ => new JournalLog("/run/systemd/journal/socket", Console.Error));
        }
        else
        {
            AddLines(logging);
        }
    });

    /// <summary>Says why the program is ending. In the journal that has the priority of an error.</summary>
    public static void Fatal(params IEnumerable<Problem> problems)
    {
        var priority = IsJournal ? $"<{JournalEntry.Priority(LogLevel.Error)}>" : "";
        foreach (var line in problems.SelectMany(problem => $"error: {problem}".Split('\n')))
        {
            Console.Error.WriteLine(priority + line);
        }
    }

    private static void AddLines(ILoggingBuilder logging) => logging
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
        });
}
