namespace TokenManager.HTCondor;

/// <summary>This program's files in a job's sandbox.</summary>
internal static class Sandbox
{
    // In a folder, because HTCondor sends new files at the top of the sandbox home as output.
    public const string FolderName = ".token-manager", TokenName = "token";

    public static string TokenPath => Path.Join(Root, FolderName, TokenName);

    /// <summary>The plugin writes the node's proxy here for the PreCmd, which is given no environment.</summary>
    public static string ProxyPath => Path.Join(Root, FolderName, "proxy");

    /// <summary>Where the starter collects the job's standard error, unless that is streamed or dropped.</summary>
    public static string ErrorPath => Path.Join(Root, "_condor_stderr");

    private static string Root => Path.GetFullPath(Environment.GetEnvironmentVariable("_CONDOR_SCRATCH_DIR") ?? ".");

    public static void CreateFolder() =>
        Directory.CreateDirectory(Path.Join(Root, FolderName), AtomicFile.Private | UnixFileMode.UserExecute);
}
