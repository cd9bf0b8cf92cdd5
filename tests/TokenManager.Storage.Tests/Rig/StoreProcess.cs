using System.Diagnostics;
using System.Globalization;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

/// <summary>The store, open in a process of its own that can be killed or given limits.</summary>
internal sealed class StoreProcess(SqliteRig rig) : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);
    private static readonly string Self = typeof(StoreProcess).Assembly.Location;

    // With SIGXFSZ ignored, a write past the limit fails and does not kill. The JIT's own double mapping is a file too.
    private readonly Process process = Process.Start(new ProcessStartInfo(
        "sh",
        ["-c", "trap '' XFSZ; exec \"$@\"", "sh", Environment.ProcessPath!, Self, rig.StateDir, rig.KeyPath])
    {
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
        Environment = { ["DOTNET_EnableWriteXorExecute"] = "0" },
    })!;

    /// <summary>For each line of input, commits that many new jobs and prints the outcome.</summary>
    public static async Task Main(string[] args)
    {
        using var store = SqliteStore.Open(args[0], MasterKey.Load(args[1]));
        while (Console.ReadLine() is { } count)
        {
            try
            {
                await store.CommitAsync(SaveJobs(int.Parse(count, CultureInfo.InvariantCulture), $"{Guid.NewGuid():N}"));
                Console.WriteLine("ok");
            }
            catch (StoreException e)
            {
                Console.WriteLine(e.Message);
            }
        }
    }

    public void Send(int jobs) => process.StandardInput.WriteLine(jobs);

    public Task<string?> CommitAsync(int jobs)
    {
        Send(jobs);
        return process.StandardOutput.ReadLineAsync().WaitAsync(Patience);
    }

    public async Task LimitFileSizeAsync(string limit)
    {
        using var prlimit = Process.Start("prlimit", ["--pid", $"{process.Id}", $"--fsize={limit}:"]);
        await prlimit.WaitForExitAsync().WaitAsync(Patience);
        Assert.Equal(0, prlimit.ExitCode);
    }

    /// <summary>kill -9.</summary>
    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
        process.Dispose();
    }
}
