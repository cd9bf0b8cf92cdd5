using Microsoft.Win32.SafeHandles;

namespace TokenManager.HTCondor;

/// <summary>
/// Gets a strict job its execute tokens, and renews them until the run ends. The plugin starts it in the sandbox, so it runs
/// outside any container, and apart from the job's own processes and their usage.
/// </summary>
internal sealed class TokenRenewer(NodeRun run, Sandbox sandbox, TimeProvider time)
{
    private const UnixFileMode Executable = (UnixFileMode)0b111_101_101;

    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(5);

    public static async Task<int> RunAsync(TimeProvider time)
    {
        using var run = new NodeRun(time);
        var renewer = new TokenRenewer(run, run.Sandbox, time);
        await await Task.WhenAny(renewer.ServeAsync(), renewer.SandboxRemovedAsync());
        return ExitCode.Done;
    }

    // The daemon renews at about half-life, so a token is replaced with a third of its life still to go.
    private static TimeSpan PauseAfter(GetRunTokenResponse reply) => reply.ValidFor.ToTimeSpan() / 3;

    private async Task ServeAsync()
    {
        // To ask during stage-in would be refused, and recorded as an attempt at another phase's token.
        while (!sandbox.Has(Sandbox.Waiting))
        {
            await Task.Delay(TimeSpan.FromMilliseconds(100), time);
        }

        if (await ReleaseJobAsync() is { Tokens.Count: > 0 } first)
        {
            await KeepFreshAsync(PauseAfter(first));
        }
    }

    /// <summary>Ends the start script's wait.</summary>
    /// <returns>Null if no tokens have come.</returns>
    private async Task<GetRunTokenResponse?> ReleaseJobAsync()
    {
        using var pipe = new SafeFileHandle(StartScript.PipeDescriptor, ownsHandle: true);
        try
        {
            var reply = await run.GetTokensAsync(Phase.Execute);
            Write(reply);
            if (run.Ad.Flag(OwnAttribute.CommandIsTransferred) == true && run.Ad.Text(OwnAttribute.Command) is { } command)
            {
                // As the starter does for an executable that it knows of.
                _ = Libc.chmod(Libc.FromBytes(command), Executable);
            }

            AtomicFile.Write(sandbox[Sandbox.Ready], "");
            return reply;
        }
        catch (Exception e) when (e is RequeueException or IOException or UnauthorizedAccessException)
        {
            AtomicFile.Write(sandbox[Sandbox.Cause], $"{Printable.Line(e.Message)}\n");
            return null;
        }
        finally
        {
            File.Delete(sandbox[Sandbox.Pipe]);
        }
    }

    private async Task KeepFreshAsync(TimeSpan pause)
    {
        for (string? complaint = null; ;)
        {
            await Task.Delay(TimeSpan.FromSeconds(Math.Clamp(pause.TotalSeconds, 1, LongestPause.TotalSeconds)), time);
            try
            {
                var reply = await run.GetTokensAsync(Phase.Execute, isRenewal: true);
                Write(reply);
                pause = PauseAfter(reply);
            }
            catch (RequeueException e) when (e.Cause.Reason == Reason.WrongPhase)
            {
                // The run is uploading its output, or a checkpoint after which it executes again.
                pause = TimeSpan.FromSeconds(20);
            }
            catch (Exception e) when (e is RequeueException or IOException or UnauthorizedAccessException)
            {
                // The job may not need its token again, so it is left to run.
                pause = TimeSpan.FromSeconds(10);
                if (complaint != e.Message)
                {
                    complaint = e.Message;
                    Warn(new Problem($"the job's token is not being renewed: {complaint}", ""));
                }

                if (e is RequeueException { Cause.Reason: Reason.BadTicket })
                {
                    return;
                }
            }
        }
    }

    // This process has no standard error of its own, so the warning goes to the end of the job's.
    private void Warn(Problem problem)
    {
        try
        {
            using var file = new FileStream(sandbox.ErrorPath, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            using var writer = new StreamWriter(file);
            file.Seek(0, SeekOrigin.End);
            problem.WriteTo(writer, "warning");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // The job keeps no standard error, or the disk is full. tokenctl job show has the cause all the same.
        }
    }

    private async Task SandboxRemovedAsync()
    {
        while (Directory.Exists(sandbox.Root))
        {
            await Task.Delay(TimeSpan.FromSeconds(1), time);
        }
    }

    /// <summary>As tokenctl run lays them out: the first need's token, and each need's under its label.</summary>
    private void Write(GetRunTokenResponse reply)
    {
        foreach (var (index, token) in reply.Tokens.Index())
        {
            AtomicFile.Write(sandbox[$"{Sandbox.Token}-{Path.GetFileName(token.Label)}"], token.Value);
            if (index == 0)
            {
                AtomicFile.Write(sandbox[Sandbox.Token], token.Value);
            }
        }
    }
}
