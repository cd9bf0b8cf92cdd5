using System.Globalization;
using System.Net;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace TokenManager.OAuth.Http;

/// <summary>
/// The members of a JSON object, a form, or an error in lines of text, as far as they can be read. Nothing here throws.
/// </summary>
internal sealed partial class LenientJson
{
    private static readonly string[] SecretNames = ["access_token", "refresh_token", "id_token", "device_code"];

    private readonly Dictionary<string, Value> values = [];

    /// <summary>True if the text was an object or a form, and was read to its end.</summary>
    public bool IsWhole { get; private set; }

    /// <param name="cut">The text may lack its end.</param>
    public static LenientJson Read(string text, bool cut = false)
    {
        var fields = new LenientJson();
        if (text.StartsWith('{'))
        {
            fields.ReadJson(text);
        }
        else if (Form().IsMatch(text))
        {
            fields.ReadForm(text, cut);
        }
        else if (text.StartsWith("error=\"", StringComparison.Ordinal))
        {
            fields.ReadLines(text);
        }

        fields.IsWhole &= !cut;
        return fields;
    }

    /// <summary>True if the member is there, and is not null.</summary>
    public bool Has(string name) => values.ContainsKey(name);

    /// <summary>A string that is not empty, or a number as it was written.</summary>
    public string? Text(string name) => values.GetValueOrDefault(name) is { Text.Length: > 0 } value ? value.Text : null;

    public bool IsTrue(string name) => values.GetValueOrDefault(name) is { Json: "true" } or { Text: "true" };

    /// <summary>A finite number, in quotes or not.</summary>
    public double? Number(string name) =>
        double.TryParse(Text(name), NumberStyles.Float, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number)
            ? number
            : null;

    /// <summary>A number of seconds above zero and within the limit. Anything else is as good as none.</summary>
    public TimeSpan? Seconds(string name, TimeSpan limit) =>
        Number(name) is > 0 and var seconds && seconds <= limit.TotalSeconds ? TimeSpan.FromSeconds(seconds) : null;

    /// <summary>One string or an array of them; null if the member is missing or anything else.</summary>
    public IReadOnlyList<string>? Texts(string name) => values.GetValueOrDefault(name) switch
    {
        { Text: { } one } => [one],
        { Json: { } json } when Items(json) is { } items && items.TrueForAll(item => item.Text is not null) =>
            items.ConvertAll(item => item.Text!),
        _ => null,
    };

    public LenientJson Object(string name) => Read(values.GetValueOrDefault(name).Json ?? "");

    public IReadOnlyList<LenientJson> Objects(string name) =>
        Items(values.GetValueOrDefault(name).Json ?? "")?.ConvertAll(item => Read(item.Json ?? "")) ?? [];

    public IEnumerable<string> Secrets() => SecretNames.Select(Text).OfType<string>();

    private static List<Value>? Items(string json)
    {
        if (!json.StartsWith('['))
        {
            return null;
        }

        var bytes = Encoding.UTF8.GetBytes(json);
        var reader = Start(bytes);
        var items = new List<Value>();
        while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
        {
            items.Add(ReadValue(ref reader, bytes));
        }

        return items;
    }

    // Nested values are skipped and kept as text, so depth costs no stack and need not end the reading.
    private static Utf8JsonReader Start(byte[] bytes)
    {
        var reader = new Utf8JsonReader(bytes, new JsonReaderOptions { AllowTrailingCommas = true, MaxDepth = int.MaxValue });
        reader.Read();
        return reader;
    }

    private static Value ReadValue(ref Utf8JsonReader reader, byte[] bytes)
    {
        var (type, start) = (reader.TokenType, (int)reader.TokenStartIndex);
        if (type is JsonTokenType.String or JsonTokenType.PropertyName)
        {
            try
            {
                return new Value(reader.GetString(), null);
            }
            catch (InvalidOperationException)
            {
                // Half of a surrogate pair.
                return new Value(null, "");
            }
        }

        reader.Skip();
        var json = Encoding.UTF8.GetString(bytes, start, (int)reader.BytesConsumed - start);
        return type == JsonTokenType.Number ? new Value(json, null) : new Value(null, json);
    }

    [GeneratedRegex(@"^[a-z_]+=[^\s<>""]*\z")]
    private static partial Regex Form();

    [GeneratedRegex(@"""refresh_token""\s*:\s*""(?>[^""\\]+|\\.)*""")]
    private static partial Regex RefreshTokenMember();

    [GeneratedRegex(@"^([a-z_]+)=""(.*)""\r?$", RegexOptions.Multiline)]
    private static partial Regex QuotedLine();

    private void ReadJson(string text)
    {
        IsWhole = TryReadMembers(text);

        // The old refresh token may be spent, so search the malformed JSON for the new one. If there are several, we cannot tell
        // which is ours, and take none.
        if (!IsWhole && !Has("refresh_token") && !text.Contains("\"other_tokens\"", StringComparison.Ordinal)
            && RefreshTokenMember().Matches(text) is [var only])
        {
            TryReadMembers($"{{{only.Value}}}");
        }
    }

    private bool TryReadMembers(string text)
    {
        var bytes = Encoding.UTF8.GetBytes(text);
        try
        {
            var reader = Start(bytes);
            while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
            {
                var name = ReadValue(ref reader, bytes).Text ?? "";
                reader.Read();
                if (reader.TokenType != JsonTokenType.Null)
                {
                    values[name] = ReadValue(ref reader, bytes);
                }
            }

            return true;
        }
        catch (JsonException)
        {
            return false;
        }
    }

    private void ReadForm(string text, bool cut)
    {
        IsWhole = true;
        foreach (var pair in text.Split('&').SkipLast(cut ? 1 : 0))
        {
            if (pair.Split('=', 2) is [var name, var value])
            {
                values[name] = new Value(WebUtility.UrlDecode(value), null);
            }
        }
    }

    // OA4MP writes some errors with one name="value" on each line, the value being encoded as in a form.
    private void ReadLines(string text)
    {
        foreach (var line in QuotedLine().Matches(text).Select(match => match.Groups))
        {
            values[line[1].Value] = new Value(WebUtility.UrlDecode(line[2].Value), null);
        }
    }

    /// <summary>The text of a string or a number, or else the JSON of any other value.</summary>
    private readonly record struct Value(string? Text, string? Json);
}
