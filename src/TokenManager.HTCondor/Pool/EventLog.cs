using System.Text.Json;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.HTCondor.Pool;

/// <param name="Time">In seconds since 1970, by the submit host's clock.</param>
/// <param name="Phase">The phase that the event begins, where Queued is the end of a run. Null if it begins none.</param>
/// <param name="EndsUpload">The upload may have been a checkpoint's, after which the job executes again.</param>
internal readonly record struct JobEvent(JobKey Job, long Time, Phase? Phase, bool IsSubmission = false, bool EndsUpload = false);

/// <summary>
/// Follows the global event log from its present end. For earlier events, and those lost in a rotation, read the queue.
/// </summary>
internal sealed class EventLog(string path) : IDisposable
{
    private const int MaxEventSize = 1024 * 1024;

    private readonly byte[] buffer = new byte[MaxEventSize];
    private SafeFileHandle? file;
    private string? openedAs;
    private long position;
    private bool hasBegun;

    /// <summary>Adds the events that have been written since the last call.</summary>
    /// <returns>False if some may have been missed.</returns>
    public bool Read(List<JobEvent> events)
    {
        // Check for a rotation before reading, so that events written just before the rotation are still read.
        var isReplaced = file is not null && (NameOf(file) != openedAs || RandomAccess.GetLength(file) < position);
        var isWhole = (file is null || ReadToEnd(file, events)) && hasBegun && !isReplaced;
        if (isReplaced)
        {
            Dispose();
        }

        if (file is null && File.Exists(path))
        {
            file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
            (openedAs, position) = (NameOf(file), hasBegun ? 0 : RandomAccess.GetLength(file));
            isWhole &= ReadToEnd(file, events);
        }

        hasBegun = true;
        return isWhole;
    }

    public void Dispose()
    {
        file?.Dispose();
        file = null;
    }

    // The kernel's name for an open file follows it through a rename.
    private static string? NameOf(SafeFileHandle file) => new FileInfo($"/proc/self/fd/{file.DangerousGetHandle()}").LinkTarget;

    private static JobEvent? Interpret(JsonElement entry)
    {
        if (JobKey.Of(Number(entry, "Cluster"), Number(entry, "Proc")) is not { } job)
        {
            return null;
        }

        var time = entry.GetProperty("EventTime").GetDateTimeOffset().ToUnixTimeSeconds();
        return (Number(entry, "EventTypeNumber"), Number(entry, "Type")) switch
        {
            (0, _) => new(job, time, null, IsSubmission: true),
            (40, 2) => new(job, time, Phase.StageIn),
            (1, _) => new(job, time, Phase.Execute),
            (40, 5) => new(job, time, Phase.StageOut),
            (40, 6) => new(job, time, null, EndsUpload: true),

            // Evicted, terminated, shadow exception, removed, held, reconnect failed.
            (4 or 5 or 7 or 9 or 12 or 24, _) => new(job, time, Phase.Queued),

            // Released, disconnected, reconnected.
            (13 or 22 or 23, _) => new(job, time, null),
            _ => null,
        };
    }

    private static long? Number(JsonElement entry, string name) =>
        entry.TryGetProperty(name, out var value) && value.ValueKind == JsonValueKind.Number && value.TryGetInt64(out var number)
            ? number
            : null;

    // Only an event's own braces stand alone at the start of a line: what is nested is indented, and strings are escaped.
    private bool ReadToEnd(SafeFileHandle log, List<JobEvent> events)
    {
        var isWhole = true;
        for (var isFull = true; isFull;)
        {
            var rest = buffer.AsMemory(0, RandomAccess.Read(log, buffer, position));
            isFull = rest.Length == buffer.Length;
            while (rest.Span.IndexOf("\n}\n"u8) is var end and >= 0)
            {
                var start = rest.Span[..end].LastIndexOf("\n{\n"u8) + 1;
                isWhole &= TryAdd(rest[start..(end + 2)], events) && start == 0;
                rest = rest[(end + 3)..];
                position += end + 3;
            }

            if (rest.Length == buffer.Length)
            {
                (position, isWhole) = (position + rest.Length, false);
            }
        }

        return isWhole;
    }

    private static bool TryAdd(ReadOnlyMemory<byte> json, List<JobEvent> events)
    {
        try
        {
            using var entry = JsonDocument.Parse(json);
            if (Interpret(entry.RootElement) is { } jobEvent)
            {
                events.Add(jobEvent);
            }

            return true;
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or FormatException or InvalidOperationException)
        {
            return false;
        }
    }
}
