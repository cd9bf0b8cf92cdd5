using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor.Pool;

/// <summary>
/// A log file, rotated to PATH.old as HTCondor's own logs are. condor_master gives its daemons no standard error.
/// </summary>
internal sealed class LogFile(string path, TimeProvider time) : ILogger
{
    private const long MaxSize = 10 * 1024 * 1024;

    private readonly Lock writing = new();

    public bool IsEnabled(LogLevel logLevel) => true;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        var level = logLevel switch { LogLevel.Information => "", LogLevel.Warning => "warning: ", _ => "error: " };
        var line = $"{time.GetUtcNow():yyyy-MM-ddTHH:mm:ssZ} {level}{Printable.Line(formatter(state, exception))}\n";
        using var _ = writing.EnterScope();
        try
        {
            if (new FileInfo(path) is { Exists: true, Length: > MaxSize })
            {
                File.Move(path, $"{path}.old", overwrite: true);
            }

            File.AppendAllText(path, line);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // A log that cannot be written must not stop the bridge.
            Console.Error.Write(line);
        }
    }
}
