using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli;

/// <summary>A declaration written in TOML, for jobs with several needs in a phase.</summary>
internal static class JobFile
{
    public static Declaration Read(string path) => path == "-"
        ? Read(TomlFile.Parse(TextFile.Read(Terminal.In, "standard input"), "standard input"))
        : Read(TomlFile.Load(path));

    public static Declaration Read(TomlFile file)
    {
        var root = file.Root;
        var defaults = Common(root, new Need());
        IEnumerable<Need> Needs(Phase phase) => root.GetSections(phase.Word()).Select(section => ReadNeed(section, defaults));
        var declaration = new Declaration
        {
            Isolation = root.GetOneOf("isolation", "shared", "job", "node") is { } word
                ? Enum.Parse<Isolation>(word, ignoreCase: true)
                : Isolation.Shared,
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

    private static Need ReadNeed(TomlSection section, Need defaults)
    {
        var need = Common(section, defaults);
        need.Label = section.GetString("label") ?? "";
        if (defaults.Provider == "")
        {
            section.Require("provider", "\"NAME\"");
        }

        var scopes = section.GetStrings("scopes");
        if (scopes?.All(Format.IsBlank) == true)
        {
            section.AddProblem("scopes", "scopes is empty", "name the scopes, or leave the key out to ask for the whole grant");
        }

        need.Scopes.Add(scopes ?? []);
        return need;
    }

    private static Need Common(TomlSection section, Need defaults) => new()
    {
        Provider = section.GetString("provider") ?? defaults.Provider,
        CredentialName = section.GetString("name") ?? defaults.CredentialName,
        Audience = section.GetStrings("audience") is { } audiences ? string.Join(' ', audiences) : defaults.Audience,
        MaxLife = section.GetDuration("max_life", TimeSpan.FromSeconds(5))?.ToDuration() ?? defaults.MaxLife,
    };
}
