using System.Text;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.HTCondor.Node;

/// <summary>
/// Gets a strict job its execute tokens, and renews them until the run ends. The plugin starts it in the sandbox, so it runs
/// outside any container, and apart from the job's own processes and their usage.
/// </summary>
internal sealed class TokenRenewer(NodeRun run, Sandbox sandbox, TimeProvider time)
{
    private const UnixFileMode Executable = (UnixFileMode)0b111_101_101;

    private readonly TokenFileKeeper files = new(sandbox[Sandbox.Token]);

    public static async Task<int> RunAsync(TimeProvider time)
    {
        using var run = new NodeRun(time);
        var renewer = new TokenRenewer(run, run.Sandbox, time);
        await await Task.WhenAny(renewer.ServeAsync(), renewer.SandboxRemovedAsync());
        return ExitCode.Done;
    }

    private async Task ServeAsync()
    {
        // Wait for the end of stage-in. An earlier request would be refused, and audited as an attempt on another phase.
        while (!sandbox.Has(Sandbox.Waiting))
        {
            await Task.Delay(TimeSpan.FromMilliseconds(100), time);
        }

        if (await ReleaseJobAsync() is { Tokens.Count: > 0 } first)
        {
            await run.Daemon.KeepFreshAsync(first, files, Warn);
        }
    }

    /// <summary>Ends the start script's wait.</summary>
    /// <returns>Null if no tokens have come.</returns>
    private async Task<GetRunTokenResponse?> ReleaseJobAsync()
    {
        using var pipe = new SafeFileHandle(StartScript.PipeDescriptor, ownsHandle: true);
        try
        {
            var reply = await run.Daemon.GetTokensAsync(Phase.Execute);
            files.WritePhase(reply.Tokens);
            if (run.Ad.Flag(OwnAttribute.CommandIsTransferred) == true && run.Ad.Text(OwnAttribute.Command) is { } command)
            {
                // The starter makes a job's executable executable, but to the starter this file is an ordinary input.
                using var path = new CStrings([Encoding.Latin1.GetBytes(command)]);
                _ = Libc.chmod(path.Pointers[0], Executable);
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
}
