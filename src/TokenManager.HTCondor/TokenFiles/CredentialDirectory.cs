namespace TokenManager.HTCondor.TokenFiles;

/// <summary>SEC_CREDENTIAL_DIRECTORY_OAUTH, which is all that the credd and the shadows share with a credmon.</summary>
internal sealed class CredentialDirectory(string root)
{
    public const string Top = ".top", Use = ".use", Meta = ".meta", Refused = ".refused";

    private const UnixFileMode PrivateFolder = AtomicFile.Private | UnixFileMode.UserExecute;
    private const UnixFileMode Readable = AtomicFile.Private | UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    private static readonly EnumerationOptions OwnersFolders = new() { RecurseSubdirectories = true, MaxRecursionDepth = 1 };

    private string PidFile => Path.Join(root, "pid");

    public string PathOf(TokenName name, string ending) => Path.Join(root, name.Owner, name.Stem + ending);

    /// <summary>The credd reads the pid file as condor, and silently sends no signal if it cannot.</summary>
    /// <returns>What removes the file again.</returns>
    public IDisposable Claim()
    {
        Directory.CreateDirectory(root, PrivateFolder);
        AtomicFile.Write(PidFile, $"{Environment.ProcessId}\n", Readable);
        return new Removal(PidFile);
    }

    public void NoteScan() => AtomicFile.Write(Path.Join(root, "CREDMON_COMPLETE"), "");

    public List<TokenName> List(string ending) => !Directory.Exists(root) ? [] :
    [
        .. Directory.EnumerateFiles(root, $"*{ending}", OwnersFolders)
            .Select(path => Path.GetRelativePath(root, path).Split('/') is [var owner, var file]
                ? TokenName.Parse(owner, file[..^ending.Length])
                : null)
            .OfType<TokenName>(),
    ];

    /// <returns>Null if there is no such file. A file that is too large for a token reads as empty.</returns>
    public byte[]? Read(TokenName name, string ending)
    {
        try
        {
            var file = new FileInfo(PathOf(name, ending));
            return !file.Exists ? null : file.Length > 2 * SecretFile.DefaultLimit ? [] : File.ReadAllBytes(file.FullName);
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Replaces the file atomically. A shadow holds its job if a file changes while it is being read.</summary>
    public void Write(TokenName name, string ending, ReadOnlySpan<byte> content, bool durable = false)
    {
        CreateFolder(name);
        AtomicFile.Write(PathOf(name, ending), content, durable: durable);
    }

    public void CreateFolder(TokenName name) => Directory.CreateDirectory(Path.Join(root, name.Owner), PrivateFolder);

    public bool Has(TokenName name, string ending) => File.Exists(PathOf(name, ending));

    /// <summary>A file that is not there counts as very old.</summary>
    public DateTime WrittenAt(TokenName name, string ending) => File.GetLastWriteTimeUtc(PathOf(name, ending));

    public void Delete(TokenName name, string ending)
    {
        if (Has(name, ending))
        {
            File.Delete(PathOf(name, ending));
        }
    }

    /// <summary>Cancels the credd's pending deletion of all of an idle owner's files.</summary>
    public void PutOffSweep(TokenName name) => File.Delete(Path.Join(root, $"{name.Owner}.mark"));

    private sealed class Removal(string path) : IDisposable
    {
        public void Dispose() => File.Delete(path);
    }
}
