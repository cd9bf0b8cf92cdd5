using System.Text.Json;
using System.Text.Json.Nodes;

namespace TokenManager.Cli.Tokens;

/// <summary>
/// A JWT's header and claims, unverified. The signature is dropped, so that the output cannot be used as a token.
/// </summary>
internal static class TokenClaims
{
    public static (JsonObject Header, JsonObject Claims) Decode(string token, string source)
    {
        if (token.AsSpan().Count('.') != 2)
        {
            throw new BadInputException(
                $"the token from {source} is not a signed JWT, so only its issuer can read it",
                "if the daemon gave it out, tokenctl audit --token-file FILE shows its scopes and audience");
        }

        try
        {
            var (header, claims) = UnverifiedJwt.Decode(token) ?? throw new FormatException();
            return (Part(header), Part(claims));
        }
        catch (Exception e) when (e is FormatException or JsonException or InvalidOperationException)
        {
            throw new BadInputException($"the token from {source} is not a well-formed JWT", "check that it was copied whole");
        }
    }

    public static Page Describe(JsonObject header, JsonObject claims, Screen screen, DateTimeOffset now)
    {
        var page = new Page(screen);
        foreach (var (name, value) in claims)
        {
            var time = name is "exp" or "nbf" or "iat" or "auth_time" ? TimeOf(value) : null;
            var text = time is { } at ? $"{Format.Time(at)}, {Format.Relative(at, now)}" : Plain(value);
            page.Paragraph(new Cell($"{name,-10} ", Tone.Faint), name == "exp" && time <= now ? $"{text} (expired)" : text);
        }

        var fields = header.Select(field => $"{field.Key}={Plain(field.Value)}");
        page.Paragraph(new Cell("(header)   ", Tone.Faint), string.Join(' ', fields));
        return page;
    }

    private static JsonObject Part(string text)
    {
        var part = JsonNode.Parse(text, documentOptions: new() { AllowDuplicateProperties = false, MaxDepth = 32 });

        // JsonNode decodes strings lazily. Serialize it once, so that a broken escape throws here and not while printing.
        return part is JsonObject found && Json.OneLine(found) != "" ? found : throw new FormatException();
    }

    private static DateTimeOffset? TimeOf(JsonNode? value) =>
        value is JsonValue number && number.TryGetValue(out double seconds) && seconds is >= 0 and < 250e9
            ? DateTimeOffset.FromUnixTimeSeconds((long)seconds)
            : null;

    private static string Plain(JsonNode? value) => value switch
    {
        null => "null",
        JsonArray items => string.Join(' ', items.Select(Plain)),
        JsonValue text when text.TryGetValue(out string? plain) => plain,
        _ => Json.OneLine(value),
    };
}
