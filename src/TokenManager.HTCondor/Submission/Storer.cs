using System.Diagnostics;

namespace TokenManager.HTCondor;

/// <summary>SEC_CREDENTIAL_STORER: runs inside condor_submit as the owner, and says nothing unless something is wrong.</summary>
internal static class Storer
{
    public static async Task<int> RunAsync(string[] arguments, TimeProvider time)
    {
        var pool = await PoolSettings.ReadAsync("TOKEN_MANAGER_");
        var loggedIn = new HashSet<(string, string)>();
        while (true)
        {
            var (warnings, refusal) = await DeskSocket.AskAsync(pool.BridgeSocket, arguments, time);
            if (refusal is null)
            {
                warnings.ToList().ForEach(warning => new Problem(warning, "").WriteTo(Console.Error, "\nwarning"));
                return ExitCode.Done;
            }

            // condor_submit has begun a line.
            Console.Error.WriteLine();

            // Once for each credential: if a fresh login does not cover the job, a second one will not either.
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
        var name = refusal.CredentialName is "" ? "default" : refusal.CredentialName;
        var needs = arguments.Select(ServiceRequest.Parse)
            .SelectMany(request => request.IsStrict
                ? StrictNeeds.Parse(request.Options).AllNeeds()
                : [new Need(request.ToNeed(request.Service)) { CredentialName = request.Handle == name ? name : "" }])
            .Where(need => need.Provider.Equals(refusal.Provider, StringComparison.OrdinalIgnoreCase)
                && (need.CredentialName is "" ? "default" : need.CredentialName) == name)
            .ToList();
        return
        [
            "login", refusal.Provider, $"--name={name}", "--keep-granted",
            .. needs.SelectMany(need => need.Scopes).Distinct().Select(scope => $"--scope={scope}"),
            .. needs.Select(need => need.Audience).Except([""]).Select(one => $"--audience={one}"),
        ];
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

    // Standard output is condor_submit's, which scripts read.
    private static async Task<int> LogInAsync(List<string> arguments, PoolSettings pool)
    {
        var start = new ProcessStartInfo("/bin/sh", ["-c", "exec tokenctl \"$@\" </dev/tty >&2", "sh", .. arguments]);
        start.Environment[TokenManagerClient.SocketVariable] = pool.DaemonSocket;
        using var login = Process.Start(start)!;
        await login.WaitForExitAsync();
        return login.ExitCode;
    }
}
