using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.Testing;

/// <summary>How a program ended.</summary>
public sealed record Outcome(int ExitCode, string Output, string Error)
{
    /// <summary>The trimmed standard output of a program that must have succeeded.</summary>
    public string Succeeded() =>
        ExitCode == 0 ? Output.Trim() : throw new InvalidOperationException($"Exit code {ExitCode}: {Error}{Output}");
}

/// <summary>A process that a test has started. Disposing of it kills it and its children.</summary>
public sealed class RunningProgram : IAsyncDisposable
{
    public const int SIGHUP = 1, SIGINT = 2, SIGKILL = 9, SIGTERM = 15, SIGCONT = 18, SIGSTOP = 19;

    private readonly Process process;
    private readonly StringBuilder output = new();
    private readonly StringBuilder error = new();
    private readonly Task drained;

    /// <param name="environment">Added to the test's own; null removes a variable.</param>
    public RunningProgram(IReadOnlyList<string> command, IReadOnlyDictionary<string, string?>? environment = null)
    {
        var start = new ProcessStartInfo(command[0], command.Skip(1))
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // A process that is killed would leave the runtime's diagnostic sockets in /tmp.
        start.Environment["DOTNET_EnableDiagnostics"] = "0";

        // Compiling a program that is not native a second time would take a third of its short life.
        start.Environment["DOTNET_TieredPGO"] = start.Environment["DOTNET_TC_CallCounting"] = "0";
        foreach (var (name, value) in environment ?? new Dictionary<string, string?>())
        {
            start.Environment[name] = value;
        }

        process = Process.Start(start)!;
        drained = Task.WhenAll(CopyAsync(process.StandardOutput, output), CopyAsync(process.StandardError, error));
    }

    public int Id => process.Id;

    public bool HasExited => process.HasExited;

    public StreamWriter Input => process.StandardInput;

    public string Output => Read(output);

    public string Error => Read(error);

    public static async Task<Outcome> RunAsync(
        IReadOnlyList<string> command, IReadOnlyDictionary<string, string?>? environment = null)
    {
        await using var program = new RunningProgram(command, environment);
        program.Input.Close();
        return await program.ExitAsync();
    }

    public void Signal(int signal)
    {
        if (!process.HasExited)
        {
            _ = Kill(process.Id, signal);
        }
    }

    /// <summary>Waits for the text on either stream, and fails at once if the program ends without it.</summary>
    public async Task SaysAsync(string text)
    {
        await Eventually.TrueAsync(() => Said() || drained.IsCompleted, $"the program says '{text}'");
        if (!Said())
        {
            throw new InvalidOperationException($"The program ended without saying '{text}': {Error}{Output}");
        }

        bool Said() => Error.Contains(text, StringComparison.Ordinal) || Output.Contains(text, StringComparison.Ordinal);
    }

    public async Task<Outcome> ExitAsync(TimeSpan? deadline = null)
    {
        try
        {
            await Task.WhenAll(process.WaitForExitAsync(), drained).WaitAsync(deadline ?? Eventually.Deadline);
        }
        catch (TimeoutException)
        {
            throw new TimeoutException($"{process.StartInfo.FileName} did not end. It said: {Error}{Output}");
        }

        return new Outcome(process.ExitCode, Output, Error);
    }

    public async ValueTask DisposeAsync()
    {
        if (!process.HasExited)
        {
            process.Kill(entireProcessTree: true);
            await process.WaitForExitAsync();
        }

        process.Dispose();
    }

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }

    private static async Task CopyAsync(StreamReader from, StringBuilder to)
    {
        var buffer = new char[4096];
        while (await from.ReadAsync(buffer) is > 0 and var count)
        {
            lock (to)
            {
                to.Append(buffer, 0, count);
            }
        }
    }

    [DllImport("libc.so.6", EntryPoint = "kill")]
    private static extern int Kill(int process, int signal);
}
