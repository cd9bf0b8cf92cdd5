using System.Buffers;
using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Logging;

namespace TokenManager.Daemon.Platform;

/// <summary>One log event in journald's native protocol, with a field for each of the event's values.</summary>
internal static class JournalEntry
{
    // An entry must fit into one datagram.
    private const int LongestValue = 4_000;

    public static byte[] Encode(
        LogLevel level, EventId id, string message, IEnumerable<KeyValuePair<string, object?>> values, Exception? exception)
    {
        var entry = new ArrayBufferWriter<byte>();
        Add("MESSAGE", Printable.Line(exception is null ? message : $"{message}: {exception.Message}", LongestValue));
        Add("PRIORITY", $"{Priority(level)}");
        Add("SYSLOG_IDENTIFIER", "tokenmanagerd");
        Add("TM_EVENT_ID", $"{id.Id}");
        Add("TM_EVENT", id.Name);
        Add("TM_EXCEPTION", exception?.ToString());
        foreach (var (name, value) in values.Where(pair => pair.Key.All(char.IsAsciiLetterOrDigit)))
        {
            Add(
                $"TM_{JsonNamingPolicy.SnakeCaseUpper.ConvertName(name)}",
                Printable.Line(Convert.ToString(value, CultureInfo.InvariantCulture) ?? ""));
        }

        return entry.WrittenSpan.ToArray();

        // Each value goes with its length, so that nothing in it can begin another field.
        void Add(string name, string? value)
        {
            if (value is not null)
            {
                var bytes = Encoding.UTF8.GetBytes(value, 0, Math.Min(value.Length, 2 * LongestValue));
                Encoding.ASCII.GetBytes($"{name}\n", entry);
                BinaryPrimitives.WriteInt64LittleEndian(entry.GetSpan(sizeof(long)), bytes.Length);
                entry.Advance(sizeof(long));
                entry.Write([.. bytes, (byte)'\n']);
            }
        }
    }

    /// <summary>As syslog numbers them.</summary>
    public static int Priority(LogLevel level) => level switch
    {
        LogLevel.Critical => 2,
        LogLevel.Error => 3,
        LogLevel.Warning => 4,
        LogLevel.Information => 6,
        _ => 7,
    };
}
