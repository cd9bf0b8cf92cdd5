namespace TokenManager.ProcessTests;

/// <summary>A daemon, and ways to use tokenctl against it: from a script, and at a terminal.</summary>
public class CliRig : DaemonRig
{
    /// <summary>Runs a shell command in the installation's folder, with tokenctl on the path.</summary>
    public async Task<Outcome> ShellAsync(string line)
    {
        await using var shell = StartShell(line);
        shell.Input.Close();
        return await shell.ExitAsync();
    }

    public RunningProgram StartShell(string line) => Start("bash", "-c", line);

    /// <summary>The same on a terminal of 80 by 24. Both streams come as Output, and Input is the keyboard.</summary>
    public RunningProgram StartTerminal(string line) =>
        Start("script", "--quiet", "--return", "--command", $"stty cols 80 rows 24; {line}", "/dev/null");

    /// <summary>The trimmed standard output of a command that must succeed.</summary>
    public async Task<string> OutputAsync(string line) => (await ShellAsync(line)).Succeeded();

    /// <summary>A failure is the exit code, no result, and two lines: the cause and the next step.</summary>
    public async Task FailsAsync(string line, int exitCode, string text)
    {
        var outcome = await ShellAsync(line);
        Assert.Matches(@"\Aerror: [^\n]+\n  [^\n]+\n\z", outcome.Error);
        Assert.Contains(text, outcome.Error);
        Assert.Equal((exitCode, ""), (outcome.ExitCode, outcome.Output));
    }

    /// <summary>What the issuer made a token for.</summary>
    public string ScopesOf(string token) => string.Join(' ', Issuer.Describe(token.Trim())!.Scopes.Order());

    public string PathOf(string name) => Path.Join(Installation.Folder, name);

    // A test runner that was started in the background has SIGINT ignored, and would hand that on.
    private RunningProgram Start(params string[] command) => new(
        ["env", "--default-signal", "--chdir", Installation.Folder, .. command],
        new Dictionary<string, string?>(Installation.CliEnvironment())
        {
            ["PATH"] = $"{Path.GetDirectoryName(Programs.Cli)}:{Environment.GetEnvironmentVariable("PATH")}",
            ["TMPDIR"] = Installation.Folder,
            ["SHELL"] = "/bin/bash",
            ["TERM"] = "xterm",
            ["NO_COLOR"] = null,
        });
}

/// <summary>For tests that share one daemon and one login.</summary>
public sealed class LoggedInRig : CliRig
{
    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        await LoginAsync();
    }
}
