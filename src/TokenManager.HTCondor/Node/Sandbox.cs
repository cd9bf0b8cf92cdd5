namespace TokenManager.HTCondor.Node;

/// <summary>This program's files in a job's sandbox.</summary>
/// <param name="Root">The sandbox, as an absolute path.</param>
internal sealed record Sandbox(string Root)
{
    // In a folder, because HTCondor sends new files at the top of the sandbox home as output.
    public const string FolderName = ".token-manager";

    public const string Token = "token";

    /// <summary>The script that the starter runs in the job's place. See <see cref="StartScript"/>.</summary>
    public const string Start = "start";

    /// <summary>A named pipe, which the renewer holds open until it has the first tokens or has given up.</summary>
    public const string Pipe = "pipe";

    /// <summary>Made by the script: the run has left stage-in, so its execute tokens can be asked for.</summary>
    public const string Waiting = "waiting";

    /// <summary>Made by the renewer: the job's program may begin.</summary>
    public const string Ready = "ready";

    /// <summary>One line from the renewer, on why it has given up.</summary>
    public const string Cause = "cause";

    /// <summary>Where the starter collects the job's standard error, unless that is streamed or dropped.</summary>
    public string ErrorPath => Path.Join(Root, "_condor_stderr");

    public string this[string file] => Path.Join(Root, FolderName, file);

    public bool Has(string file) => Path.Exists(this[file]);

    public void CreateFolder() =>
        Directory.CreateDirectory(Path.Join(Root, FolderName), AtomicFile.Private | UnixFileMode.UserExecute);
}
