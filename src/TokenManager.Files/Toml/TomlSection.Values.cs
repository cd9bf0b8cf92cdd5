using System.Globalization;

namespace TokenManager.Files.Toml;

// No message here quotes a value: it may be a secret pasted in the wrong place.
public sealed partial class TomlSection
{
    /// <summary>The text without the blanks around it.</summary>
    public string? GetString(string key) => Find(key) is { } found ? Text(found) : null;

    /// <summary>A list of strings. A single string counts as a list of one.</summary>
    public IReadOnlyList<string>? GetStrings(string key) =>
        Find(key)?.Items.Select(Text).ToList() is { } items && !items.Contains(null) ? [.. items.OfType<string>()] : null;

    /// <summary>A table of strings, whose keys are data and stay as typed.</summary>
    public IReadOnlyDictionary<string, string>? GetStringTable(string key) =>
        GetSection(key) is { } table
            ? table.Table.Values.Select(entry => (entry.Key, Value: table.GetString(entry.Key)))
                .Where(entry => entry.Value is not null).ToDictionary(entry => entry.Key, entry => entry.Value!)
            : null;

    public bool? GetBool(string key) => Find(key)?.Value switch
    {
        bool flag => flag,
        string text when bool.TryParse(text, out var flag) => flag,
        _ => Refuse<bool?>(key, "must be true or false", $"write: {key} = true"),
    };

    public int? GetInt(string key, int min = int.MinValue, int max = int.MaxValue)
    {
        long? number = Find(key)?.Value switch
        {
            long plain => plain,
            string text when long.TryParse(text, CultureInfo.InvariantCulture, out var quoted) => quoted,
            _ => null,
        };
        return number >= min && number <= max
            ? (int)number
            : Refuse<int?>(key, number is null ? "must be a whole number" : "is out of range", $"give {min} to {max}");
    }

    public TimeSpan? GetDuration(string key, TimeSpan? min = null, TimeSpan? max = null)
    {
        var (least, most) = (min ?? TimeSpan.Zero, max ?? Durations.Max);
        var value = Find(key)?.Value;
        if (!Durations.TryParse(value as string ?? (value is long ? "1" : ""), out var span, out var hint))
        {
            return Refuse<TimeSpan?>(key, "is not a duration", $"{hint}, in quotes");
        }

        return span >= least && span <= most
            ? span
            : Refuse<TimeSpan?>(key, "is out of range", $"give {Durations.Format(least)} to {Durations.Format(most)}");
    }

    /// <summary>One of the choices, as the caller spells it.</summary>
    public string? GetOneOf(string key, params string[] choices) =>
        GetString(key) is { } text
            ? choices.FirstOrDefault(choice => Spelling.Fold(choice) == Spelling.Fold(text))
                ?? Refuse<string>(key, "has an unknown value", $"use one of: {string.Join(", ", choices)}")
            : null;

    /// <summary>A member of the enum, where ClientCredentials is typed client_credentials or client-credentials.</summary>
    public T? GetEnum<T>(string key)
        where T : struct, Enum
    {
        var names = Array.ConvertAll(Enum.GetNames<T>(), System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName);
        return GetOneOf(key, names) is { } name ? Enum.GetValues<T>()[Array.IndexOf(names, name)] : null;
    }

    /// <summary>A full path, by the rules of <see cref="ConfiguredPath.Resolve"/>.</summary>
    public string? GetPath(string key) => Get(key, path => ConfiguredPath.Resolve(path, file.Name));

    /// <summary>The content of the <see cref="SecretFile"/> that the key names.</summary>
    public string? GetSecretFromFile(string key, int limit = SecretFile.DefaultLimit) =>
        Get(key, path => SecretFile.Read(ConfiguredPath.Resolve(path, file.Name), limit));

    /// <summary>The text as parsed by the caller, whose <see cref="BadInputException"/> is recorded at the key's line.</summary>
    public T? Get<T>(string key, Func<string, T> parse)
        where T : class
    {
        try
        {
            return GetString(key) is { } text ? parse(text) : null;
        }
        catch (BadInputException e)
        {
            AddProblems(key, e);
            return null;
        }
    }

    private string? Text(TomlNode found)
    {
        if (found.Value is not string)
        {
            Mistyped(found, "text", "put one value in quotes");
        }

        return (found.Value as string)?.Trim();
    }

    private T? Refuse<T>(string key, string what, string remedy)
    {
        if (Has(key))
        {
            AddProblem(key, $"{key} {what}", remedy);
        }

        return default;
    }
}
