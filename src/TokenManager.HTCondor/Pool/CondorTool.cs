using System.ComponentModel;
using System.Diagnostics;

namespace TokenManager.HTCondor.Pool;

/// <summary>Runs HTCondor's command-line tools, with no shell between.</summary>
internal static class CondorTool
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(5);

    /// <returns>What the tool printed.</returns>
    public static Task<string> RunAsync(string program, IEnumerable<string> arguments, CancellationToken cancellation) =>
        RunAsync(program, arguments, output => output.ReadToEnd(), cancellation);

    /// <param name="read">Takes the output as it comes.</param>
    /// <exception cref="RefusedException">It could not be run, took too long, or exited with another code than 0.</exception>
    public static async Task<T> RunAsync<T>(
        string program, IEnumerable<string> arguments, Func<TextReader, T> read, CancellationToken cancellation)
    {
        using var process = Start(program, arguments);
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(TimeLimit);
        try
        {
            var error = process.StandardError.ReadToEndAsync(deadline.Token);
            using var printed = process.StandardOutput;
            var output = await Task.Run(() => read(printed), deadline.Token).WaitAsync(deadline.Token);
            await process.WaitForExitAsync(deadline.Token);
            return process.ExitCode == 0 ? output : throw Failed(program, $"{await error} {output as string}".Trim());
        }
        catch (OperationCanceledException)
        {
            process.Kill();
            cancellation.ThrowIfCancellationRequested();
            throw Failed(program, $"it did not end within {Durations.Format(TimeLimit)}");
        }
    }

    private static Process Start(string program, IEnumerable<string> arguments)
    {
        try
        {
            // Through env, because .NET would look for a bare name in the working directory before PATH.
            var start = new ProcessStartInfo("/usr/bin/env", [program, .. arguments]);
            start.RedirectStandardOutput = start.RedirectStandardError = true;
            return Process.Start(start)!;
        }
        catch (Win32Exception e)
        {
            throw Failed(program, new Win32Exception(e.NativeErrorCode).Message);
        }
    }

    private static RefusedException Failed(string program, string cause) => new(
        Reason.Unspecified,
        $"{Path.GetFileName(program)} failed: {Printable.Line(cause, 300)}",
        "check that HTCondor is installed and running");
}
