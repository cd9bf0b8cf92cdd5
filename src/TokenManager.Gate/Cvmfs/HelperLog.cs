using System.Text.Json;

namespace TokenManager.Gate.Cvmfs;

/// <summary>Where CVMFS wants its helper to write. Standard error is closed, so there is nowhere else.</summary>
internal sealed class HelperLog
{
    private const int LOG_USER = 1 << 3, LOG_LOCAL0 = 16 << 3, LOG_NOTICE = 5;

    private readonly string repository;
    private readonly string? debugFile;
    private readonly int facility;

    public HelperLog(JsonElement handshake)
    {
        string? Text(string name) =>
            handshake.TryGetProperty(name, out var value) && value.ValueKind == JsonValueKind.String ? value.GetString() : null;

        repository = Text("fqrn") ?? "?";
        debugFile = Text("debug_log") is { Length: > 0 } file ? $"{file}.authz" : null;
        facility = handshake.TryGetProperty("syslog_facility", out var number) && number.ValueKind == JsonValueKind.Number
            && number.TryGetInt32(out var local) && local is >= 0 and <= 7
                ? LOG_LOCAL0 + (local << 3)
                : LOG_USER;
    }

    /// <summary>Written only while CVMFS keeps a debug log.</summary>
    public void Debug(string text) => _ = TryAppend(Line(text));

    /// <summary>Written to the debug log if there is one, and otherwise to syslog.</summary>
    public void Notice(string text)
    {
        if (!TryAppend(Line(text)))
        {
            Libc.syslog(facility | LOG_NOTICE, "%s", Line(text));
        }
    }

    private string Line(string text) => Printable.Line($"({repository}) {text}", 1000);

    private bool TryAppend(string line)
    {
        if (debugFile is null)
        {
            return false;
        }

        try
        {
            var options = new FileStreamOptions
            {
                Mode = FileMode.Append,
                Access = FileAccess.Write,
                Share = FileShare.ReadWrite,
                UnixCreateMode = AtomicFile.Private,
            };
            using var file = new StreamWriter(debugFile, options);
            file.WriteLine($"{TimeProvider.System.GetUtcNow():u} {line}");
            return true;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
