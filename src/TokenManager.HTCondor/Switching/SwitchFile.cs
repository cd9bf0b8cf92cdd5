using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Switching;

/// <summary>The one file in HTCondor's configuration folder by which a pool is switched over.</summary>
internal sealed class SwitchFile
{
    private const string Name = "zz-token-manager.conf";

    // The manual of release 1.0.0 had operators write this one, with only the include line in it.
    private const string ManualName = "99-token-manager.conf";

    private const UnixFileMode Readable = AtomicFile.Private | UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    private readonly string root;
    private readonly string[] folders;

    private SwitchFile(string root, string[] folders) => (this.root, this.folders) = (root, folders);

    public string FullName => Path.Join(folders[^1], Name);

    /// <summary>Those of the two files that exist.</summary>
    public List<string> Present => [.. new[] { FullName, Path.Join(folders[^1], ManualName) }.Where(IsOurs)];

    public static async Task<SwitchFile> FindAsync(PoolSettings pool)
    {
        var sources = await CondorTool.RunAsync("condor_config_val", ["-config"], default);
        var root = sources.Split('\n', StringSplitOptions.TrimEntries).FirstOrDefault(line => line.StartsWith('/'));
        return root is not null && pool.List("LOCAL_CONFIG_DIR") is [.., var last] folders && Directory.Exists(last)
            ? new SwitchFile(root, folders)
            : throw new BadInputException(
                "HTCondor has no folder of configuration files on this host", "create one, and name it in LOCAL_CONFIG_DIR");
    }

    /// <summary>The pool's settings as HTCondor would read them, with nothing changed on disk.</summary>
    /// <param name="text">The file's content, or null for no file.</param>
    public async Task<PoolSettings> PreviewAsync(string? text)
    {
        var scratch = Directory.CreateTempSubdirectory("tokenmanager-htcondor.");
        try
        {
            var copy = scratch.CreateSubdirectory("config.d").FullName;
            foreach (var file in Directory.GetFiles(folders[^1]).Except(Present))
            {
                File.CreateSymbolicLink(Path.Join(copy, Path.GetFileName(file)), Path.GetFullPath(file));
            }

            File.WriteAllText(Path.Join(copy, Name), text);
            var start = Path.Join(scratch.FullName, "condor_config");
            File.WriteAllText(
                start,
                $"CONFIG_ROOT = {Path.GetDirectoryName(root)}\ninclude : {root}\n"
                    + $"LOCAL_CONFIG_DIR = {string.Join(' ', folders[..^1])} {copy}\n");
            return await PoolSettings.ReadFromAsync(start);
        }
        finally
        {
            scratch.Delete(recursive: true);
        }
    }

    public void Write(string text)
    {
        AtomicFile.Write(FullName, text, Readable, durable: true);
        Present.Except([FullName]).ToList().ForEach(File.Delete);
    }

    public void Remove() => Present.ForEach(File.Delete);

    private static bool IsOurs(string path) => File.Exists(path) && (Path.GetFileName(path) == Name
        || (File.ReadAllText(path).Trim() is var text && !text.Contains('\n')
            && text.EndsWith("/htcondor.conf", StringComparison.Ordinal)));
}
