using System.Text.Json;

namespace TokenManager.Daemon.Commands;

/// <summary>The line of JSON that an operator's command gets on its standard input.</summary>
internal static class CommandInput
{
    public static byte[] For(Event happened)
    {
        using var bytes = new MemoryStream();
        using (var json = new Utf8JsonWriter(bytes))
        {
            json.WriteStartObject();
            json.WriteString("event", Word(happened.Kind));
            json.WriteString("time", happened.Time.UtcDateTime);
            json.WriteString("owner", happened.Owner.Name);
            json.WriteNumber("uid", happened.Owner.Uid);
            json.WriteString("scheduler", happened.Scheduler?.ToString());
            json.WriteStartArray("jobs");
            foreach (var job in happened.Jobs)
            {
                json.WriteStringValue(job.ToString());
            }

            json.WriteEndArray();
            if (happened.Cause is { } cause)
            {
                json.WriteString("reason", Word(cause.Reason));
                json.WriteString("message", cause.Message);
                json.WriteString("remedy", cause.Remedy);
                json.WriteString("provider", cause.Credential?.Provider.ToString());
                json.WriteString("name", cause.Credential?.Name.ToString());
            }

            json.WriteEndObject();
        }

        bytes.WriteByte((byte)'\n');
        return bytes.ToArray();
    }

    private static string Word<T>(T value)
        where T : struct, Enum => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());
}
