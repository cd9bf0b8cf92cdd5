using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.HTCondor;

/// <summary>
/// Gets a strict job its execute tokens, leaves a process behind that renews them, and then becomes the job. So signals, exit
/// codes and usage are the job's own, with nothing in between.
/// </summary>
internal static class Wrapper
{
    private const UnixFileMode PrivateFolder = AtomicFile.Private | UnixFileMode.UserExecute;
    private const UnixFileMode Executable = (UnixFileMode)0b111_101_101;

    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(5);

    /// <summary>There if the wrapper gave up. The starter goes on to transfer output all the same.</summary>
    public static string NotStartedPath => Path.Join(Folder, "not-started");

    // In a folder, because HTCondor sends new files at the top of the sandbox home as output.
    private static string Folder =>
        Path.GetFullPath(Path.Join(Environment.GetEnvironmentVariable("_CONDOR_SCRATCH_DIR"), ".token-manager"));

    private static string TokenPath => Path.Join(Folder, "token");

    public static async Task<int> RunAsync(int argumentCount, TimeProvider time)
    {
        using var run = new Run(time);
        var command = run.Ad.Text(OwnAttribute.Command)
            ?? throw new BadInputException($"the job ad has no {OwnAttribute.Command}", "let the shadow's hook prepare the run");
        try
        {
            if (await run.GetTokensAsync(Phase.Execute) is { Tokens.Count: > 0 } reply)
            {
                Write(reply);
                await LeaveRenewerAsync();
                _ = Libc.setenv("BEARER_TOKEN_FILE", TokenPath, overwrite: 1);
            }
        }
        catch (BackToQueueException e)
        {
            // No exit code is safe from being the job's own. The configuration fragment requeues a job that dies of this.
            new Problem($"the job has not started: {e.Message}", "").WriteTo(Console.Error);
            Directory.CreateDirectory(Folder, PrivateFolder);
            File.WriteAllText(NotStartedPath, e.Message);
            Libc.signal(Libc.StackFaultSignal, Libc.DefaultAction);
            _ = Libc.kill(Environment.ProcessId, Libc.StackFaultSignal);
            return ExitCode.BackToQueue;
        }

        return Become(command, run.Ad.Flag(OwnAttribute.CommandIsTransferred) == true, argumentCount);
    }

    /// <param name="job">The id of the process at whose end this one ends.</param>
    public static async Task<int> RenewAsync(string job, TimeProvider time)
    {
        using var run = new Run(time);
        await await Task.WhenAny(KeepFreshAsync(run, time), EndOfAsync(job, time));
        return ExitCode.Done;
    }

    private static async Task KeepFreshAsync(Run run, TimeProvider time)
    {
        for (string? complaint = null; ;)
        {
            var pause = TimeSpan.FromSeconds(10);
            try
            {
                // The daemon renews at about half-life, so a token is replaced with a third of its life still to go.
                var reply = await run.GetTokensAsync(Phase.Execute);
                Write(reply);
                pause = reply.ValidFor.ToTimeSpan() / 3;
            }
            catch (Exception e) when (e is BackToQueueException or IOException or UnauthorizedAccessException)
            {
                // The job may not need its token again, so it is left to run.
                if (complaint != e.Message)
                {
                    complaint = e.Message;
                    new Problem($"the job's token is not being renewed: {complaint}", "").WriteTo(Console.Error, "warning");
                }
            }

            await Task.Delay(TimeSpan.FromSeconds(Math.Clamp(pause.TotalSeconds, 1, LongestPause.TotalSeconds)), time);
        }
    }

    private static async Task EndOfAsync(string process, TimeProvider time)
    {
        while (Directory.Exists($"/proc/{process}"))
        {
            await Task.Delay(TimeSpan.FromSeconds(1), time);
        }
    }

    /// <summary>As tokenctl run lays them out: the first need's token, and each need's under its label.</summary>
    private static void Write(GetRunTokenResponse reply)
    {
        Directory.CreateDirectory(Folder, PrivateFolder);
        AtomicFile.Write(TokenPath, reply.Tokens[0].Value);
        foreach (var token in reply.Tokens)
        {
            AtomicFile.Write($"{TokenPath}-{Path.GetFileName(token.Label)}", token.Value);
        }
    }

    // Through a shell that exits at once, so that a job which waits for all its children does not wait for this one.
    private static async Task LeaveRenewerAsync()
    {
        const string Script = "\"$0\" renew \"$1\" </dev/null >/dev/null &";
        using var shell = Process.Start("/bin/sh", ["-c", Script, Environment.ProcessPath!, $"{Environment.ProcessId}"]);
        await shell.WaitForExitAsync();
    }

    private static int Become(string command, bool isTransferred, int argumentCount)
    {
        // As bytes: the runtime has replaced whatever in the arguments is not UTF-8.
        var given = File.ReadAllText("/proc/self/cmdline", Encoding.Latin1).Split('\0')[..^1];
        nint[] arguments = [.. given[^argumentCount..].Prepend(command).Select(ToC), 0];
        if (isTransferred)
        {
            // As the starter does for an executable that it knows of.
            _ = Libc.chmod(arguments[0], Executable);
        }

        Libc.signal(Libc.PipeSignal, Libc.DefaultAction);
        _ = Libc.execv(arguments[0], arguments);
        var error = Marshal.GetLastPInvokeError();
        new Problem(
            $"cannot run {command}: {Marshal.GetPInvokeErrorMessage(error)}",
            "check the job's executable; a script must start with #! and have no carriage returns").WriteTo(Console.Error);
        return error == Libc.NoSuchFile ? ExitCode.CommandNotFound : ExitCode.CannotExecute;
    }

    private static nint ToC(string bytes)
    {
        var text = Marshal.AllocHGlobal(bytes.Length + 1);
        Marshal.Copy(Encoding.Latin1.GetBytes($"{bytes}\0"), 0, text, bytes.Length + 1);
        return text;
    }
}
