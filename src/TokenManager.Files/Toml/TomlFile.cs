namespace TokenManager.Files.Toml;

/// <summary>
/// A TOML file being read. Take every setting from <see cref="Root"/>, then call <see cref="ThrowIfProblems"/>,
/// which reports all mistakes at once, among them each key that nobody asked for.
/// </summary>
public sealed class TomlFile
{
    private const int MaxProblems = 100;

    private readonly List<(int Line, Problem Problem)> problems = [];
    private readonly List<TomlSection> sections = [];

    private TomlFile(string text, string name)
    {
        Name = name;
        Root = new TomlSection(this, new TomlTree(name, problems).Parse(text), "");
    }

    /// <summary>The file's path, or what messages call the text.</summary>
    public string Name { get; }

    public TomlSection Root { get; }

    /// <exception cref="BadInputException">The file cannot be read, or is not TOML.</exception>
    public static TomlFile Load(string path, int limit = TextFile.DefaultLimit) => new(TextFile.Read(path, limit), path);

    /// <exception cref="BadInputException">The text is not TOML.</exception>
    public static TomlFile Parse(string text, string name) => new(text, name);

    /// <summary>The problems so far and the keys not read so far, in the order of their lines.</summary>
    public IReadOnlyList<Problem> Problems()
    {
        var unknown = sections.SelectMany(section => section.UnknownKeys()).Take(MaxProblems + 1);
        var all = problems.Concat(unknown).OrderBy(found => found.Line).Select(found => found.Problem).Distinct().ToList();
        return all.Count <= MaxProblems
            ? all
            : [.. all[..MaxProblems], Problem.At(Name, 0, $"there are more than {MaxProblems} problems", "mend these first")];
    }

    public void ThrowIfProblems()
    {
        if (Problems() is { Count: > 0 } all)
        {
            throw new BadInputException(all);
        }
    }

    internal void Add(TomlNode at, string message, string remedy) =>
        problems.Add((at.Line, Problem.At(at.File, at.Line, message, remedy)));

    internal void Track(TomlSection section) => sections.Add(section);
}
