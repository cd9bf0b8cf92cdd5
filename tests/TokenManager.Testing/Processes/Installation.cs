namespace TokenManager.Testing;

/// <summary>
/// The real daemon with its own configuration, key, store and socket in a scratch folder, and the real CLI beside it.
/// </summary>
public sealed class Installation : IAsyncDisposable
{
    private readonly List<string> pastLogs = [];
    private RunningProgram? daemon;

    public Installation()
    {
        // Other accounts must be able to reach the socket.
        Folder = Directory.CreateTempSubdirectory("tm-").FullName;
        File.SetUnixFileMode(Folder, File.GetUnixFileMode(Folder) | UnixFileMode.GroupExecute | UnixFileMode.OtherExecute);
    }

    public string Folder { get; }

    public string Socket => Path.Combine(Folder, "api.sock");

    public string StateDir => Path.Combine(Folder, "state");

    public string MasterKeyFile => Path.Combine(Folder, "master.key");

    public string ConfigFile => Path.Combine(Folder, "config.toml");

    public RunningProgram Daemon => daemon ?? throw new InvalidOperationException("The daemon is not running.");

    /// <summary>All that the daemon has logged, over all its restarts.</summary>
    public string Log => string.Concat(pastLogs) + daemon?.Error + daemon?.Output;

    /// <summary>Writes the configuration: the three paths, and then the given TOML.</summary>
    public void Configure(string toml) => File.WriteAllText(
        ConfigFile, $"socket = \"{Socket}\"\nstate_dir = \"{StateDir}\"\nmaster_key_file = \"{MasterKeyFile}\"\n{toml}\n");

    /// <returns>The path of a new file that only this account can read.</returns>
    public string WritePrivate(string name, string content)
    {
        var path = Path.Combine(Folder, name);
        File.WriteAllText(path, content);
        File.SetUnixFileMode(path, UnixFileMode.UserRead | UnixFileMode.UserWrite);
        return path;
    }

    public void CreatePrivateFolder(string name) => Directory.CreateDirectory(
        Path.Combine(Folder, name), UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);

    /// <summary>Runs tokenmanagerd to its end, with this configuration.</summary>
    public Task<Outcome> DaemonVerbAsync(params string[] arguments) =>
        RunningProgram.RunAsync([Programs.Daemon, .. arguments, "--config", ConfigFile]);

    /// <summary>Starts the daemon, after init if there is no store yet, and waits until it serves.</summary>
    /// <param name="wrapper">A command that ends by executing its arguments, such as prlimit.</param>
    public async Task StartAsync(params string[] wrapper)
    {
        if (!Directory.Exists(StateDir))
        {
            (await DaemonVerbAsync("init")).Succeeded();
        }

        daemon = new RunningProgram([.. wrapper, Programs.Daemon, "--config", ConfigFile]);
        await daemon.SaysAsync("is serving on");
    }

    public async Task<Outcome> StopAsync(int signal = RunningProgram.SIGTERM)
    {
        await using var stopping = Daemon;
        stopping.Signal(signal);
        var outcome = await stopping.ExitAsync();
        pastLogs.Add(outcome.Error + outcome.Output);
        daemon = null;
        return outcome;
    }

    /// <summary>Sends SIGHUP, and waits until the configuration has been applied.</summary>
    public async Task ReloadAsync()
    {
        var before = Daemon.Error.Length;
        Daemon.Signal(RunningProgram.SIGHUP);
        await Eventually.TrueAsync(() => Daemon.Error[before..].Contains("eloaded", StringComparison.Ordinal));
        if (Daemon.Error[before..].Contains("Not reloaded", StringComparison.Ordinal))
        {
            throw new InvalidOperationException(Daemon.Error[before..]);
        }
    }

    public async Task KillAndRestartAsync()
    {
        await StopAsync(RunningProgram.SIGKILL);
        await StartAsync();
    }

    /// <summary>Runs tokenctl to its end, with no terminal and no input.</summary>
    public Task<Outcome> CtlAsync(params string[] arguments) =>
        RunningProgram.RunAsync([Programs.Cli, .. arguments], CliEnvironment());

    public RunningProgram StartCtl(params string[] arguments) => new([Programs.Cli, .. arguments], CliEnvironment());

    public Dictionary<string, string?> CliEnvironment() => new() { ["TOKEN_MANAGER_SOCKET"] = Socket };

    public async ValueTask DisposeAsync()
    {
        if (daemon is not null)
        {
            await StopAsync(RunningProgram.SIGKILL);
        }

        Directory.Delete(Folder, recursive: true);
    }
}
