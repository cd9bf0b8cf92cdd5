using System.Collections.Concurrent;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;

namespace TokenManager.Daemon.Platform;

/// <summary>Sends log events to journald from a thread of its own, so that a stalled journal cannot stall renewal.</summary>
internal sealed class JournalLog : ILoggerProvider, ILogger
{
    private const int LongestQueue = 10_000;

    private readonly BlockingCollection<(byte[] Entry, string Line)> queue = new(LongestQueue);
    private readonly Thread sender;
    private int dropped;

    /// <param name="fallback">Takes the events that journald's socket does not, as lines with a priority in front.</param>
    public JournalLog(string socketPath, TextWriter fallback)
    {
        sender = new Thread(() => Send(new UnixDomainSocketEndPoint(socketPath), fallback)) { IsBackground = true };
        sender.Start();
    }

    public ILogger CreateLogger(string categoryName) => this;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => true;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        var message = formatter(state, exception);
        var values = state as IEnumerable<KeyValuePair<string, object?>> ?? [];
        var entry = JournalEntry.Encode(logLevel, eventId, message, values, exception);
        try
        {
            if (!queue.TryAdd((entry, $"<{JournalEntry.Priority(logLevel)}>{Printable.Line(message)}")))
            {
                Interlocked.Increment(ref dropped);
            }
        }
        catch (InvalidOperationException)
        {
            // The process is ending, and the log has been closed.
        }
    }

    public void Dispose()
    {
        queue.CompleteAdding();
        sender.Join(TimeSpan.FromSeconds(5));
    }

    private void Send(UnixDomainSocketEndPoint journal, TextWriter fallback)
    {
        using var socket = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        foreach (var (entry, line) in queue.GetConsumingEnumerable())
        {
            try
            {
                socket.SendTo(entry, journal);
            }
            catch (SocketException)
            {
                fallback.WriteLine(line);
            }

            if (queue.Count == 0 && Interlocked.Exchange(ref dropped, 0) is > 0 and var count)
            {
                this.EventsDropped(count);
            }
        }
    }
}
