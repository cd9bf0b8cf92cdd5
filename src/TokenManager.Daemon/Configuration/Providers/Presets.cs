namespace TokenManager.Daemon.Configuration.Providers;

/// <summary>The settings of well-known issuers, from Presets.toml.</summary>
internal static class Presets
{
    private const string Resource = "Presets.toml";

    private static readonly IReadOnlyList<TomlSection> All = Load();

    public static string[] Names => [.. All.Select(preset => preset.Name)];

    public static TomlSection Get(string name) => All.Single(preset => preset.Name == name);

    private static IReadOnlyList<TomlSection> Load()
    {
        using var stream = typeof(Presets).Assembly.GetManifestResourceStream(Resource)!;
        return TomlFile.Parse(TextFile.Read(stream, Resource), Resource).Root.GetNamedSections("presets");
    }
}
