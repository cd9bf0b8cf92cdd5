using TokenManager.SciTokens;

namespace TokenManager.Daemon.Configuration.Providers;

/// <summary>
/// The keys of one provider's section, and whether any has failed. A getter gives null for one that is absent or bad.
/// </summary>
internal sealed class ProviderKeys(TomlSection section)
{
    public bool Failed { get; private set; }

    public bool Has(string key) => section.Has(key);

    public void Refuse(string? key, string message, string remedy)
    {
        section.AddProblem(key, message, remedy);
        Failed = true;
    }

    /// <returns>Empty if it is missing.</returns>
    public string Required(string key, string example)
    {
        Failed |= !section.Require(key, example);
        var text = Text(key);
        if (text is "")
        {
            Refuse(key, $"{key} is empty", $"write: {key} = {example}");
        }

        return text ?? "";
    }

    public string? Text(string key) => Note(key, section.GetString(key));

    public IReadOnlyList<string>? Texts(string key) => Note(key, section.GetStrings(key));

    public IReadOnlyDictionary<string, string>? Table(string key) => Note(key, section.GetStringTable(key));

    public bool? Flag(string key) => Note(key, section.GetBool(key));

    public int? Number(string key, int min, int max) => Note(key, section.GetInt(key, min, max));

    public TimeSpan? Duration(string key, TimeSpan min, TimeSpan? max = null) => Note(key, section.GetDuration(key, min, max));

    public string? OneOf(string key, string[] choices) => Note(key, section.GetOneOf(key, choices));

    public T? Enum<T>(string key)
        where T : struct, Enum => Note(key, section.GetEnum<T>(key));

    public string? Path(string key) => Note(key, section.GetPath(key));

    public string? Secret(string key) => Note(key, section.GetSecretFromFile(key));

    public T? Parsed<T>(string key, Func<string, T> parse)
        where T : class => Note(key, section.Get(key, parse));

    public ScopeSet? Scopes(string key)
    {
        ScopeSet? scopes = null;
        if (Texts(key) is { } texts && !ScopeSet.TryParse(string.Join(' ', texts), out scopes, out var problem))
        {
            Refuse(key, $"{key}: {problem}", $"write: {key} = [\"openid\", \"offline_access\"]");
        }

        return scopes;
    }

    public IReadOnlyList<Audience>? Audiences(string key)
    {
        var parsed = Texts(key)?.Select(Audience.Parse).ToList();
        foreach (var refusal in parsed?.Select(result => result.Refusal).OfType<Refusal>() ?? [])
        {
            Refuse(key, $"{key}: {refusal.Message}", refusal.Remedy);
        }

        return parsed?.Select(result => result.Ok(out var audience, out _) ? audience : null).OfType<Audience>().ToList();
    }

    private T Note<T>(string key, T value)
    {
        Failed |= value is null && section.Has(key);
        return value;
    }
}
