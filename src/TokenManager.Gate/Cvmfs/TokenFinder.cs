using System.ComponentModel;
using System.Diagnostics;

namespace TokenManager.Gate;

/// <summary>
/// Finds a caller's token, in a child process. The child can take the caller's rights for good, and can be given up on when
/// the token's file hangs: CVMFS asks one question at a time, so a wait here would stop the repository for everyone.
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

        // Once this process is the caller's, its parent may no longer signal it. So it sees to its own end.
        _ = Libc.alarm((uint)Timeout.TotalSeconds + 1);

        // CVMFS runs under its own account with root as its real user, so that a helper can do this. Otherwise it fails.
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
