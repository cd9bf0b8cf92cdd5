using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Kit.Needs;

/// <summary>
/// Makes needs from what people write: in options, in a job file, or on one line. The daemon checks the values.
/// </summary>
public static class NeedParser
{
    public const string Example = "ligo storage.read:/frames for https://storage.example";

    private const string MaxLife = "max_life", Label = "label";

    /// <param name="login">PROVIDER, or PROVIDER/NAME if no <paramref name="name"/> is given apart.</param>
    public static Need Parse(
        string login, string name, IEnumerable<string> scopes, IEnumerable<string> audiences,
        TimeSpan? maxLife = null, string? label = null)
    {
        var parts = name == "" ? login.Split('/', 2) : [login, name];
        return new Need
        {
            Provider = parts[0],
            CredentialName = parts.ElementAtOrDefault(1) ?? "",
            Scopes = { scopes },
            Audience = string.Join(' ', audiences),
            MaxLife = maxLife?.ToDuration(),
            Label = label ?? "",
        };
    }

    /// <summary>
    /// Needs separated by semicolons, each as PROVIDER[/NAME] SCOPE... [for AUDIENCE...] [max_life=DURATION] [label=LABEL].
    /// </summary>
    /// <param name="setting">The name under which the user wrote the line, for messages.</param>
    public static IEnumerable<Need> ParseLine(string setting, string line) => line
        .Split(';', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
        .Select(need => ParseOne(setting, need));

    public static Isolation ParseIsolation(string setting, string word) => word.Trim().ToLowerInvariant() switch
    {
        "" or "shared" => Isolation.Shared,
        "job" => Isolation.Job,
        "node" => Isolation.Node,
        var other => throw new BadInputException(
            $"{setting} cannot be {Printable.Line(other, 60)}", "write shared, job or node, or leave the line out"),
    };

    /// <summary>True if a list that spaces or commas separate has nothing in it.</summary>
    public static bool IsBlank(string list) => list.All(c => c == ',' || char.IsWhiteSpace(c));

    private static Need ParseOne(string setting, string text)
    {
        BadInputException Mistake(string what, string? remedy = null) =>
            new($"{setting} = {Printable.Line(text, 200)} {what}", remedy ?? $"write it as in: {setting} = {Example}");

        var byKey = text.Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries).ToLookup(KeyOf);
        string? ValueOf(string key) => byKey[key].Select(word => word.Split('=', 2).ElementAtOrDefault(1)).ToList() switch
        {
            [] => null,
            [{ Length: > 0 } value] => value,
            _ => throw Mistake($"must have {key} at most once, with a value", $"write {key}=VALUE, with no spaces"),
        };

        var (life, label) = (ValueOf(MaxLife), ValueOf(Label));
        TimeSpan? maxLife = life is null ? null
            : Durations.TryParse(life, out var span, out var hint) ? span
            : throw Mistake($"has a {MaxLife} that is not a duration", hint);
        var words = byKey[""].ToArray();
        var head = words.TakeWhile(word => !IsFor(word)).ToArray();
        var audiences = words.Skip(head.Length + 1).ToArray();
        return head switch
        {
            [] => throw Mistake("names no provider"),
            [var first, ..] when first.Contains(':') => throw Mistake("must start with the provider"),

            // No scope would mean the whole grant, which would put the write scopes into every phase.
            [_] => throw Mistake("names no scope"),
            _ when head.Length < words.Length && (audiences is [] || Array.Exists(audiences, IsFor)) =>
                throw Mistake("must have 'for' once, with the audiences after it"),
            _ => Parse(head[0], "", head[1..], audiences, maxLife, label),
        };
    }

    // Empty for a provider, a scope or an audience. Some of those hold an equals sign too, and a scope may be called "label".
    private static string KeyOf(string word) =>
        Spelling.Fold(word.Split('=')[0]) is var key && (key == MaxLife || (key == Label && word.Contains('='))) ? key : "";

    private static bool IsFor(string word) => word.Equals("for", StringComparison.OrdinalIgnoreCase);
}
