using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.HTCondor;

/// <summary>
/// Gets a strict job its execute tokens, and leaves a process behind that renews them. The starter runs this as the job's PreCmd:
/// outside any container, and apart from the job's own processes and their usage.
/// </summary>
internal static class ExecuteTokens
{
    private const UnixFileMode Executable = (UnixFileMode)0b111_101_101;

    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(5);

    /// <summary>Then becomes the command that the job ad names, if any: the hook names the owner's own PreCmd there.</summary>
    public static async Task<int> RunAsync(int argumentCount, TimeProvider time)
    {
        using var run = new Run(time);
        try
        {
            if (await run.GetTokensAsync(Phase.Execute) is { Tokens.Count: > 0 } reply)
            {
                Write(reply);

                // A PreCmd ends before the job begins, so its renewer lives as long as the starter.
                await LeaveRenewerAsync(run.Ad.Text("PreCmd") is null ? Environment.ProcessId : Libc.getppid());
                _ = Libc.setenv("BEARER_TOKEN_FILE", Sandbox.TokenPath, overwrite: 1);
            }
        }
        catch (BackToQueueException e)
        {
            // By a signal, because any exit code may be the one that the owner's own PreCmd succeeds with.
            new Problem($"the job has not started: {e.Message}", "").WriteTo(Console.Error);
            Libc.signal(Libc.StackFaultSignal, Libc.DefaultAction);
            _ = Libc.kill(Environment.ProcessId, Libc.StackFaultSignal);
            return ExitCode.BackToQueue;
        }

        return run.Ad.Text(OwnAttribute.Command) is { } command
            ? Become(command, run.Ad.Flag(OwnAttribute.CommandIsTransferred) == true, argumentCount)
            : ExitCode.Done;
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
                var reply = await run.GetTokensAsync(Phase.Execute, isRenewal: true);
                Write(reply);
                pause = reply.ValidFor.ToTimeSpan() / 3;
            }
            catch (BackToQueueException e) when (e.Cause.Reason == Reason.WrongPhase)
            {
                // The run is uploading its output, or a checkpoint after which it executes again.
                pause = TimeSpan.FromSeconds(20);
            }
            catch (Exception e) when (e is BackToQueueException or IOException or UnauthorizedAccessException)
            {
                // The job may not need its token again, so it is left to run.
                if (complaint != e.Message)
                {
                    complaint = e.Message;
                    Warn(new Problem($"the job's token is not being renewed: {complaint}", ""));
                }
            }

            await Task.Delay(TimeSpan.FromSeconds(Math.Clamp(pause.TotalSeconds, 1, LongestPause.TotalSeconds)), time);
        }
    }

    // The starter gives a PreCmd no standard error, so the warning also goes to the end of the job's.
    private static void Warn(Problem problem)
    {
        problem.WriteTo(Console.Error, "warning");
        try
        {
            using var file = new FileStream(Sandbox.ErrorPath, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            using var writer = new StreamWriter(file);
            file.Seek(0, SeekOrigin.End);
            problem.WriteTo(writer, "warning");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // The job keeps no standard error, or the disk is full. tokenctl job show has the cause all the same.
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
        Sandbox.CreateFolder();
        AtomicFile.Write(Sandbox.TokenPath, reply.Tokens[0].Value);
        foreach (var token in reply.Tokens)
        {
            AtomicFile.Write($"{Sandbox.TokenPath}-{Path.GetFileName(token.Label)}", token.Value);
        }
    }

    // Through a shell that exits at once, so that a job which waits for all its children does not wait for this one.
    private static async Task LeaveRenewerAsync(int lastsAsLongAs)
    {
        const string Script = "\"$0\" renew \"$1\" </dev/null >/dev/null &";
        using var shell = Process.Start("/bin/sh", ["-c", Script, Environment.ProcessPath!, $"{lastsAsLongAs}"]);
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
