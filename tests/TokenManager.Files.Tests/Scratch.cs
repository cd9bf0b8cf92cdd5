namespace TokenManager.Files.Tests;

/// <summary>A folder that goes with the test.</summary>
internal sealed class Scratch : IDisposable
{
    public string Folder { get; } = Directory.CreateTempSubdirectory("files-tests-").FullName;

    public string Write(string name, string text, string mode = "600")
    {
        var path = Path.Join(Folder, name);
        File.WriteAllText(path, text);
        File.SetUnixFileMode(path, (UnixFileMode)Convert.ToInt32(mode, 8));
        return path;
    }

    public void Dispose() => Directory.Delete(Folder, recursive: true);
}
