using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace TokenManager.Cli.Output;

/// <summary>Output for scripts. Its shapes are written by hand, so that they stay as they are when the protos grow.</summary>
internal static class Json
{
    // The default encoder guards web pages, and would make quoted commands unreadable. Control characters are still escaped.
    private static readonly JsonSerializerOptions Compact = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
    private static readonly JsonSerializerOptions Indented = new(Compact) { WriteIndented = true };

    public static void Print(JsonNode node) => Terminal.Out.WriteLine(node.ToJsonString(Indented));

    public static void PrintLine(JsonNode node) => Terminal.Out.WriteLine(OneLine(node));

    public static string OneLine(JsonNode node) => node.ToJsonString(Compact);

    /// <summary>One array with an item on each line, never all in memory.</summary>
    public static async Task PrintArrayAsync(IAsyncEnumerable<JsonNode> items)
    {
        var before = "[\n";
        await foreach (var item in items)
        {
            Terminal.Out.Write(before + OneLine(item));
            before = ",\n";
        }

        Terminal.Out.WriteLine(before == ",\n" ? "\n]" : "[]");
    }

    public static JsonArray Array<T>(IEnumerable<T> items, Func<T, JsonNode> shape) => new([.. items.Select(shape)]);

    public static JsonArray Array(IEnumerable<string> items) => Array(items, item => item);

    public static string? OrNull(string? text) => text is "" ? null : text;

    public static string? Code(Refusal? refusal) => refusal?.Reason.Word().Replace('-', '_');

    public static JsonObject? Of(Refusal? refusal) => refusal is null ? null : new()
    {
        ["code"] = Code(refusal),
        ["message"] = refusal.Message,
        ["remedy"] = OrNull(refusal.Remedy),
        ["provider"] = OrNull(refusal.Provider),
        ["name"] = OrNull(refusal.CredentialName),
    };
}
