namespace TokenManager.Cli.Jobs;

/// <summary>A declaration written in TOML, for jobs with several needs in a phase.</summary>
internal static class JobFile
{
    public static Declaration Read(string path) => path == "-"
        ? Read(TomlFile.Parse(TextFile.Read(Terminal.In, "standard input"), "standard input"))
        : Read(TomlFile.Load(path));

    public static Declaration Read(TomlFile file)
    {
        var root = file.Root;
        var defaults = Inherit(root, new Settings("", "", [], null));
        IEnumerable<Need> Needs(Phase phase) => root.GetSections(phase.Word()).Select(section => ReadNeed(section, defaults));
        var declaration = new Declaration
        {
            Isolation = NeedParser.ParseIsolation("isolation", root.GetOneOf("isolation", "shared", "job", "node") ?? ""),
            StageIn = { Needs(Phase.StageIn) },
            Execute = { Needs(Phase.Execute) },
            StageOut = { Needs(Phase.StageOut) },
        };
        if (!declaration.AllNeeds().Any() && file.Problems().Count == 0)
        {
            root.AddProblem(null, "the job declares no need", "add a [[stage-in]], [[execute]] or [[stage-out]] table");
        }

        file.ThrowIfProblems();
        return declaration;
    }

    private static Need ReadNeed(TomlSection section, Settings defaults)
    {
        var (own, label) = (Inherit(section, defaults), section.GetString("label"));
        if (defaults.Provider == "")
        {
            section.Require("provider", "\"NAME\"");
        }

        var scopes = section.GetStrings("scopes");
        if (scopes?.All(NeedParser.IsBlank) == true)
        {
            section.AddProblem("scopes", "scopes is empty", "name the scopes, or leave the key out to ask for the whole grant");
        }

        return NeedParser.Parse(own.Provider, own.Name, scopes ?? [], own.Audiences, own.MaxLife, label);
    }

    private static Settings Inherit(TomlSection section, Settings defaults) => new(
        section.GetString("provider") ?? defaults.Provider,
        section.GetString("name") ?? defaults.Name,
        section.GetStrings("audience") ?? defaults.Audiences,
        section.GetDuration("max_life", TimeSpan.FromSeconds(5)) ?? defaults.MaxLife);

    /// <summary>The keys that the top of the file may set for every need.</summary>
    private sealed record Settings(string Provider, string Name, IEnumerable<string> Audiences, TimeSpan? MaxLife);
}
