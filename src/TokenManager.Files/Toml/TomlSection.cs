namespace TokenManager.Files.Toml;

/// <summary>
/// One table of a <see cref="TomlFile"/>. Keys match whatever their letter case and whether they use - or _.
/// A getter returns null for a key that is absent, and also for a bad value, which it records as a problem.
/// </summary>
public sealed partial class TomlSection
{
    private readonly TomlFile file;
    private readonly TomlNode node;
    private readonly Dictionary<string, string> asked = [];
    private readonly Dictionary<TomlNode, TomlSection> children = new(ReferenceEqualityComparer.Instance);
    private bool ignoreUnread;

    internal TomlSection(TomlFile file, TomlNode node, string title)
    {
        (this.file, this.node, Title) = (file, node, title);
        file.Track(this);
    }

    /// <summary>The last part of the table's name, as typed: "ligo" for [providers.ligo].</summary>
    public string Name => node.Key;

    /// <summary>The table's whole name, such as "providers.ligo". Empty for the root.</summary>
    public string Title { get; }

    /// <summary>Supplies the keys that this section lacks: a preset, for example. Set it before reading them.</summary>
    public TomlSection? Fallback { get; set; }

    private TomlTable Table => node.Table!;

    private string Where => Title == "" ? "" : $" in [{Title}]";

    public bool Has(string key) => Find(key) is not null;

    /// <summary>Records a problem if the key is absent.</summary>
    /// <param name="example">A value as it would be typed, quotes included.</param>
    public bool Require(string key, string example)
    {
        if (!Has(key))
        {
            file.Add(node, $"{key} is missing{Where}", $"add a line such as: {key} = {example}");
        }

        return Has(key);
    }

    /// <summary>Records a problem at the key's line, or at the section's if the key is null or absent.</summary>
    public void AddProblem(string? key, string message, string remedy) =>
        file.Add((key is null ? null : Find(key)) ?? node, message, remedy);

    /// <summary>Records another reader's problems, such as those of a file that the key names, at the key's line.</summary>
    public void AddProblems(string key, BadInputException error)
    {
        foreach (var problem in error.Problems)
        {
            AddProblem(key, $"{key}: {problem.Message}", problem.Remedy);
        }
    }

    /// <summary>Call this after abandoning a section, so that its unread keys are not reported as unknown.</summary>
    public void IgnoreUnreadKeys() => ignoreUnread = true;

    /// <summary>The table [key].</summary>
    public TomlSection? GetSection(string key) => Find(key) is { } found ? Child(found) : null;

    /// <summary>The tables [[key]], in order. A plain table counts as one.</summary>
    public IReadOnlyList<TomlSection> GetSections(string key) =>
        [.. (Find(key)?.Items ?? []).Select(Child).OfType<TomlSection>()];

    /// <summary>The tables [key.NAME], in order, each with its <see cref="Name"/>.</summary>
    public IReadOnlyList<TomlSection> GetNamedSections(string key) =>
        GetSection(key) is { } parent ? [.. parent.Table.Keys.Select(parent.GetSection).OfType<TomlSection>()] : [];

    /// <summary>A text that changes only when a value in effect does, the fallback's included.</summary>
    public string EffectiveText(params string[] exceptKeys)
    {
        var effective = new Dictionary<string, TomlNode>();
        for (var section = this; section is not null; section = section.Fallback)
        {
            foreach (var (key, value) in section.Table)
            {
                effective.TryAdd(key, value);
            }
        }

        return TomlNode.Canonical(effective.ExceptBy(exceptKeys.Select(Spelling.Fold), entry => entry.Key));
    }

    /// <summary>
    /// The keys that the file gives under this section's header, in order, each with its value as TOML. Tables with headers of
    /// their own are left out, and so are the fallback's keys.
    /// </summary>
    public IReadOnlyList<(string Key, string Value)> WrittenValues()
    {
        return [.. Table.Values.Where(value => !HasHeader(value)).Select(value => (value.Key, TomlText.Of(value)))];

        static bool HasHeader(TomlNode value) => value.HasHeader || value.Table?.Values.Any(HasHeader) == true;
    }

    internal IEnumerable<(int Line, Problem Problem)> UnknownKeys() =>
        Table.Where(entry => !ignoreUnread && !asked.ContainsKey(entry.Key)).Select(entry => entry.Value).Select(unknown =>
            (unknown.Line, Problem.At(
                unknown.File, unknown.Line, $"unknown key {Printable.Line(unknown.Key, 40)}{Where}", Suggest(unknown.Key))));

    private string Suggest(string key) => Spelling.Nearest(key, asked.Values) switch
    {
        { } near when Spelling.IsClose(key, near) => $"did you mean {near}?",
        _ when file.Root.asked.ContainsKey(Spelling.Fold(key)) => "move it to the top of the file, above the first [table]",
        { } near => $"remove it or mend its name; the nearest known key is {near}",
        null => "remove it",
    };

    private TomlNode? Find(string key)
    {
        asked.TryAdd(Spelling.Fold(key), key);
        return Peek(Spelling.Fold(key));
    }

    // A fallback may be shared by many readers at once, so reading through it must not change it.
    private TomlNode? Peek(string folded) => Table.TryGetValue(folded, out var found) ? found : Fallback?.Peek(folded);

    private TomlSection? Child(TomlNode found)
    {
        var title = (Title == "" ? "" : $"{Title}.") + Printable.Line(found.Key, 60);
        if (found.Table is null)
        {
            Mistyped(found, "a table", $"write [{title}] on a line of its own, and its settings below it");
            return null;
        }

        return children.TryGetValue(found, out var child) ? child : children[found] = new TomlSection(file, found, title);
    }

    private void Mistyped(TomlNode found, string wanted, string remedy) =>
        file.Add(found, $"{Printable.Line(found.Key, 60)} must be {wanted}, not {found.Kind}", remedy);
}
