using System.ComponentModel;
using System.Diagnostics;
using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Submission;

/// <summary>SEC_CREDENTIAL_STORER: runs inside condor_submit as the owner, and says nothing unless something is wrong.</summary>
internal static class Storer
{
    // DAGMan always sets this for itself, and so for what it runs.
    private const string SetByDagman = "_CONDOR_DAGMAN_LOG";

    private static readonly TimeSpan WorkflowTimeLimit = TimeSpan.FromDays(1);

    public static async Task<int> RunAsync(string[] arguments, TimeProvider time)
    {
        var pool = await PoolSettings.ReadAsync("TOKEN_MANAGER_");
        var isStocks = arguments.ToLookup(
            argument => pool.StockStorer is not null && pool.IsLeftToStock(ServiceRequest.Parse(argument).Service));
        if (isStocks[true].Any() && await RunToEndAsync(new(pool.StockStorer!, isStocks[true])) is var code and not ExitCode.Done)
        {
            return code;
        }

        return isStocks[false].ToArray() is not [_, ..] ours ? ExitCode.Done
            : Environment.GetEnvironmentVariable(SetByDagman) is not null && !HasTerminal()
            ? await RunForWorkflowAsync(ours, pool.BridgeSocket, time)
            : await RunForPersonAsync(ours, pool, time);
    }

    private static async Task<int> RunForPersonAsync(string[] arguments, PoolSettings pool, TimeProvider time)
    {
        var loggedIn = new HashSet<(string, string)>();
        while (true)
        {
            var (warnings, refusal) = await SubmitSocket.AskAsync(pool.BridgeSocket, arguments, time);
            if (refusal is null)
            {
                return Accept(warnings);
            }

            // End the line that condor_submit has begun to print.
            Console.Error.WriteLine();

            // Log in only once for each credential: if a fresh login does not cover the job, a second one will not either.
            if (!refusal.NeedsLogin() || !HasTerminal() || !loggedIn.Add((refusal.Provider, refusal.CredentialName)))
            {
                throw new RefusedException(refusal);
            }

            Console.Error.WriteLine(Printable.Line($"A login is needed: {refusal.Message}"));
            if (await LogInAsync(LoginArguments(arguments, refusal), pool) is var code and not ExitCode.Done)
            {
                return code;
            }
        }
    }

    /// <summary>
    /// For tokenctl: a login that keeps what was granted, and adds what this job asks of the refused credential.
    /// </summary>
    public static List<string> LoginArguments(string[] arguments, Refusal refusal)
    {
        var name = refusal.CredentialName;
        var login = arguments.Select(ServiceRequest.Parse)
            .SelectMany(request => request.IsStrict
                ? StrictNeeds.Parse(request.Options).AllNeeds()
                : [new Need(request.ToNeed(request.Service)) { CredentialName = request.Handle == name ? name : "" }])
            .LoginFor(refusal);
        return
        [
            "login", login.Provider, $"--name={login.Name}", "--keep-granted",
            .. login.Scopes.Select(scope => $"--scope={scope}"),
            .. login.Audiences.Select(audience => $"--audience={audience}"),
        ];
    }

    // A failed submission would end the workflow. So accept a job that will be held, and wait if the bridge or daemon is down.
    private static async Task<int> RunForWorkflowAsync(string[] arguments, string socket, TimeProvider time)
    {
        var (began, hasWaited) = (time.GetTimestamp(), false);
        while (true)
        {
            var (warnings, refusal) = await SubmitSocket.AskAsync(socket, [SubmitHandler.AcceptHeld, .. arguments], time);
            if (refusal is null)
            {
                return Accept(warnings);
            }

            if (refusal.Reason != Reason.DaemonUnavailable || time.GetElapsedTime(began) > WorkflowTimeLimit)
            {
                throw new RefusedException(refusal);
            }

            if (!hasWaited)
            {
                new Problem($"the workflow waits, because {refusal.Message}", "").WriteTo(Console.Error, "warning");
                hasWaited = true;
            }

            await Task.Delay(TimeSpan.FromSeconds(5), time);
        }
    }

    private static int Accept(IEnumerable<string> warnings)
    {
        warnings.ToList().ForEach(warning => new Problem(warning, "").WriteTo(Console.Error, "\nwarning"));
        return ExitCode.Done;
    }

    // condor_submit gives the storer no standard input, so the terminal is opened anew.
    private static bool HasTerminal()
    {
        try
        {
            using var terminal = File.OpenHandle("/dev/tty", share: FileShare.ReadWrite);
            return Libc.isatty(2) == 1;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    // tokenctl's output goes to standard error, because scripts read condor_submit's standard output.
    private static Task<int> LogInAsync(List<string> arguments, PoolSettings pool)
    {
        var start = new ProcessStartInfo("/bin/sh", ["-c", "exec tokenctl \"$@\" </dev/tty >&2", "sh", .. arguments]);
        start.Environment[TokenManagerClient.SocketVariable] = pool.DaemonSocket;
        return RunToEndAsync(start);
    }

    private static async Task<int> RunToEndAsync(ProcessStartInfo start)
    {
        try
        {
            using var process = Process.Start(start)!;
            await process.WaitForExitAsync();
            return process.ExitCode;
        }
        catch (Win32Exception e)
        {
            throw new BadInputException(
                $"cannot run {start.FileName}: {new Win32Exception(e.NativeErrorCode).Message}",
                "tell the operator of this host");
        }
    }
}
