using TokenManager.Daemon.Configuration.Providers;

namespace TokenManager.Daemon.Tests;

/// <summary>A folder with a configuration of one provider, and the files that it names.</summary>
internal sealed class ProviderFiles : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("provider-test");

    public string Write(string name, string text, UnixFileMode mode = AtomicFile.Private)
    {
        var path = Path.Join(folder.FullName, name);
        File.WriteAllText(path, text);
        File.SetUnixFileMode(path, mode);
        return path;
    }

    public (ProviderConfiguration? Provider, IReadOnlyList<Problem> Problems) TryRead(string settings, string name = "ligo")
    {
        var file = TomlFile.Load(Write("config.toml", $"[providers.{name}]\n{settings}"));
        return (ProviderSection.Read(file.Root.GetNamedSections("providers").Single()), file.Problems());
    }

    public ProviderConfiguration Read(string settings)
    {
        var (provider, problems) = TryRead(settings);
        Assert.Empty(problems);
        return provider!;
    }

    public void Dispose() => folder.Delete(recursive: true);
}
