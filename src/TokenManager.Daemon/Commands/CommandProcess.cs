using System.ComponentModel;
using System.Diagnostics;

namespace TokenManager.Daemon.Commands;

/// <param name="IsTransient">True if the command asked to be run again later.</param>
internal sealed record CommandFailure(string Cause, bool IsTransient = false);

/// <summary>Runs an operator's command once: with no shell, a bare environment, and its input on standard input.</summary>
internal static class CommandProcess
{
    /// <returns>Null if it succeeded.</returns>
    public static async Task<CommandFailure?> RunAsync(
        IReadOnlyList<string> command, byte[] input, TimeSpan timeout, TimeProvider time, CancellationToken stopping)
    {
        var start = new ProcessStartInfo(command[0], command.Skip(1))
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = "/",
        };
        start.Environment.Clear();
        start.Environment["PATH"] = "/usr/local/bin:/usr/bin:/bin";

        using var process = new Process { StartInfo = start };
        using var limit = new CancellationTokenSource(timeout, time);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(limit.Token, stopping);
        try
        {
            process.Start();
            var complaint = FirstWordsAsync(process.StandardError, ended.Token);
            _ = FirstWordsAsync(process.StandardOutput, ended.Token);
            await FeedAsync(process, input, ended.Token);
            await process.WaitForExitAsync(ended.Token);
            return process.ExitCode == 0
                ? null
                : new CommandFailure(
                    $"exit code {process.ExitCode}: {await complaint}", process.ExitCode == ExitCode.TemporaryFailure);
        }
        catch (Win32Exception e)
        {
            return new CommandFailure(Printable.Excerpt(e.Message));
        }
        catch (OperationCanceledException)
        {
            process.Kill(entireProcessTree: true);
            stopping.ThrowIfCancellationRequested();
            return new CommandFailure($"it was killed after {Text.Span(timeout)}");
        }
        finally
        {
            // A child that the command left behind may still hold its pipes.
            await ended.CancelAsync();
        }
    }

    private static async Task FeedAsync(Process process, byte[] input, CancellationToken cancellation)
    {
        try
        {
            await using var pipe = process.StandardInput.BaseStream;
            await pipe.WriteAsync(input, cancellation);
        }
        catch (IOException)
        {
            // It need not read its input.
        }
    }

    // Reads on to the end, so that the command never blocks on a full pipe.
    private static async Task<string> FirstWordsAsync(StreamReader output, CancellationToken cancellation)
    {
        var (buffer, first) = (new char[4096], "");
        try
        {
            while (await output.ReadAsync(buffer, cancellation) is > 0 and var count)
            {
                first += first.Length < buffer.Length ? new string(buffer, 0, count) : "";
            }
        }
        catch (Exception e) when (e is OperationCanceledException or IOException or ObjectDisposedException)
        {
            // What came so far is all that is wanted.
        }

        return Printable.Excerpt(first.Trim());
    }
}
