using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Switching;

/// <summary>
/// What switch-over and switch-back share: their options, and the restart that HTCondor needs for a new credmon.
/// </summary>
internal static class Restart
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(3);

    /// <returns>True for a dry run.</returns>
    public static bool ReadOptions(string[] options, string command, string ownOption)
    {
        if (options.Except([SwitchOver.DryRun, ownOption]).FirstOrDefault() is { } unknown)
        {
            throw new BadInputException(
                $"{command} has no option {Printable.Line(unknown, 60)}", $"use {SwitchOver.DryRun}, {ownOption} or neither");
        }

        return Environment.IsPrivilegedProcess
            ? options.Contains(SwitchOver.DryRun)
            : throw new RefusedException(
                Reason.NotAllowed, $"only root can read and change what {command} does", "run it as root");
    }

    /// <summary>Returns once the old schedd and credmon have gone, and a new schedd answers. Running jobs reconnect.</summary>
    /// <returns>False if HTCondor is not running.</returns>
    public static async Task<bool> RunAsync(PoolSettings pool, TimeProvider time)
    {
        var address = pool["MASTER_ADDRESS_FILE"] ?? "";
        if (!File.Exists(address))
        {
            Console.WriteLine("HTCondor is not running on this host. The change takes effect when it starts.");
            return false;
        }

        Console.WriteLine("Restarting HTCondor on this host.");
        var before = await ScheddProcessAsync();
        try
        {
            await CondorTool.RunAsync("condor_restart", ["-fast"], default);
        }
        catch (RefusedException e)
        {
            throw new RefusedException(
                Reason.Unspecified, $"the configuration is changed, but {e.Message}", "restart HTCondor on this host yourself");
        }

        return await PollUntilAsync(async () => await ScheddProcessAsync() is { } now && now != before, time)
            ? true
            : throw new RefusedException(
                Reason.Unspecified, "the configuration is changed, but the schedd has not come back", "see HTCondor's MasterLog");
    }

    public static async Task<bool> PollUntilAsync(Func<Task<bool>> condition, TimeProvider time)
    {
        for (var began = time.GetTimestamp(); time.GetElapsedTime(began) < TimeLimit;)
        {
            if (await condition())
            {
                return true;
            }

            await Task.Delay(TimeSpan.FromMilliseconds(500), time);
        }

        return false;
    }

    /// <returns>Null if no schedd answers.</returns>
    private static async Task<string?> ScheddProcessAsync()
    {
        try
        {
            return await CondorTool.RunAsync("condor_config_val", ["-schedd", "PID"], default);
        }
        catch (RefusedException)
        {
            return null;
        }
    }
}
