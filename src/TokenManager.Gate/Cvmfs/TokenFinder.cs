using System.ComponentModel;
using System.Diagnostics;

namespace TokenManager.Gate.Cvmfs;

/// <summary>
/// Finds a caller's token, in a child process. The child can drop to the caller's ids for good, and can be abandoned if the
/// token's file hangs. CVMFS sends one request at a time, so a hang here would block the repository for everyone.
/// </summary>
internal static class TokenFinder
{
    public const string Command = "find-token-of";

    private const string FileVariable = "BEARER_TOKEN_FILE";

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    public static async Task<(string? Token, string? Problem)> FindAsync(CallerId caller)
    {
        string[] arguments = [Command, $"{caller.User}", $"{caller.Group}", $"{caller.Process}"];
        var start = new ProcessStartInfo(Environment.ProcessPath!, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        try
        {
            using var child = Process.Start(start)!;
            using var deadline = new CancellationTokenSource(Timeout, TimeProvider.System);
            try
            {
                var said = await child.StandardOutput.ReadToEndAsync().WaitAsync(deadline.Token);
                await child.WaitForExitAsync(deadline.Token);
                return child.ExitCode == 0 ? (said, null) : (null, said == "" ? $"the search ended with {child.ExitCode}" : said);
            }
            catch (OperationCanceledException)
            {
                return (null, $"the token could not be read in {Timeout.TotalSeconds} seconds");
            }
        }
        catch (Win32Exception e)
        {
            return (null, $"the search for the token failed: {e.Message}");
        }
    }

    /// <summary>Prints the token and gives 0, or prints why there is none.</summary>
    public static int RunInChild(string[] arguments)
    {
        if (arguments is not [var first, var second, var third]
            || !uint.TryParse(first, out var user) || !uint.TryParse(second, out var group)
            || !int.TryParse(third, out var process) || user == uint.MaxValue || group == uint.MaxValue)
        {
            Console.Write("the caller is not named by a user, a group and a process id");
            return ExitCode.BadInput;
        }

        // Once this process has the caller's ids, its parent cannot kill it. So it sets an alarm to end itself.
        _ = Libc.alarm((uint)Timeout.TotalSeconds + 1);

        // CVMFS keeps root as its real user so that helpers can regain it. Under a user's own mount, this call fails.
        _ = Libc.seteuid(0);
        try
        {
            using var caller = new CallerProcess(new(user, group, process));
            caller.AssumeIdentity();
            return PrintToken(caller, user) ? ExitCode.Done : ExitCode.Failure;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            Console.Write($"cannot look at the process: {e.Message}");
            return ExitCode.Failure;
        }
    }

    private static bool PrintToken(CallerProcess caller, uint user)
    {
        var fileVariable = Environment.GetEnvironmentVariable("CVMFS_TOKEN_VARNAME") is [_, ..] chosen ? chosen : FileVariable;
        string? Variable(string name) => caller.Variable(name == FileVariable ? fileVariable : name);
        if (BearerToken.TryDiscover(Variable, user, caller.Open, out var token, out var problem))
        {
            Console.Write(token.Reveal());
            return true;
        }

        var preface = caller.IsHidden ? "the process's environment cannot be read, and " : "";
        Console.Write(Printable.Line(preface + problem.Replace(FileVariable, fileVariable, StringComparison.Ordinal), 500));
        return false;
    }
}
