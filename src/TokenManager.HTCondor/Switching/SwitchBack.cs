using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Switching;

/// <summary>The command switch-back, which gives the pool its stock credmon again.</summary>
internal static class SwitchBack
{
    private const string Force = "--force";

    public static async Task<int> RunAsync(string[] options, TimeProvider time)
    {
        var isDryRun = Restart.ReadOptions(options, "switch-back", Force);
        var pool = await PoolSettings.ReadAsync();
        if (!pool.IsSwitchedOver)
        {
            Console.WriteLine("This host is not switched over. Nothing has been changed.");
            return ExitCode.Done;
        }

        var file = await SwitchFile.FindAsync(pool);
        var stock = await SwitchPlan.StockSettingsAsync(file);
        if (!options.Contains(Force))
        {
            await RefuseStrictJobsAsync(pool);
        }

        var directory = new CredentialDirectory(pool.CredentialDirectory);
        Console.WriteLine($"{(isDryRun ? "Would remove" : "Removing")} {string.Join(' ', file.Present)}, which gives back:");
        SwitchReport.Changes(pool, stock).ToList().ForEach(Console.WriteLine);
        Console.WriteLine(
            $"Token files to delete, which the stock credmon cannot renew: {BridgesFiles(directory, stock).Count}. "
            + $"Logins that were never imported, and go back to it: {directory.List(CredentialDirectory.Refused).Count}.");
        if (isDryRun)
        {
            Console.WriteLine("Would restart HTCondor on this host. Nothing has been changed.");
            return ExitCode.Done;
        }

        file.Remove();
        try
        {
            await Restart.RunAsync(pool, time);
        }
        finally
        {
            // Do this even if the restart failed: the settings are gone, so a second switch-back would do nothing.
            GiveBackFiles(directory, stock);
            await RetireAsync(pool, time);
        }

        Console.WriteLine($"""
            Switched back. No refresh token leaves the daemon, so users log in again as they did before the switch.
            Then release their jobs: condor_release -constraint 'HoldReasonSubCode == {HoldReason.SubCode} || HoldReasonCode == 4'
            To revoke what the daemon still has: tokenctl revoke --provider NAME
            """);
        return ExitCode.Done;
    }

    private static async Task RefuseStrictJobsAsync(PoolSettings pool)
    {
        List<QueuedJob> strict;
        try
        {
            strict = (await new JobQueue(pool.ToolFolder).AllAsync(default)).FindAll(job => job.IsStrict);
        }
        catch (RefusedException e)
        {
            throw new BadInputException($"the queue may hold strict jobs, and {e.Message}", $"start HTCondor, or add {Force}");
        }

        if (strict is [var first, ..])
        {
            throw new BadInputException(
                $"strict jobs cannot run without the bridge, and the queue has {strict.Count}, "
                    + $"such as {first.Owner}'s {first.Key}",
                $"let them finish or remove them, or add {Force}");
        }
    }

    // The local issuer renews its files whatever the .top file says, so the jobs that use those go on.
    private static List<TokenName> BridgesFiles(CredentialDirectory directory, PoolSettings stock) =>
        directory.List(CredentialDirectory.Top).FindAll(name => name.Stem == StrictNeeds.Service
            || (!LocalIssuer.AllIn(stock).Any(issuer => issuer.IsLive && issuer.Name == name.Stem)
                && CredmonFormats.IsBridges(directory.Read(name, CredentialDirectory.Top) ?? [])));

    private static void GiveBackFiles(CredentialDirectory directory, PoolSettings stock)
    {
        var setAside = directory.List(CredentialDirectory.Refused);
        foreach (var name in BridgesFiles(directory, stock).Except(setAside))
        {
            directory.Delete(name, CredentialDirectory.Use);
            directory.Delete(name, CredentialDirectory.Top);
        }

        foreach (var name in setAside)
        {
            File.Move(directory.PathOf(name, CredentialDirectory.Refused), directory.PathOf(name, CredentialDirectory.Top), true);
        }
    }

    private static async Task RetireAsync(PoolSettings pool, TimeProvider time)
    {
        using var daemon = pool.ConnectToDaemon(time);
        try
        {
            await daemon.Status.ReportBridgeAsync(new() { State = BridgeState.Retired }, deadline: time.Deadline());
            var jobs = await daemon.ListOwnAsync(time, default);
            var bridges = jobs.Where(job => job.JobId.StartsWith(JobKey.Prefix, StringComparison.Ordinal));
            foreach (var batch in bridges.GroupBy(job => job.Owner).SelectMany(group => group.Chunk(5000)))
            {
                await daemon.EndAsync(batch[0].Owner, batch.Select(job => job.JobId), time, default);
            }
        }
        catch (RpcException e)
        {
            new Problem($"the daemon was not told, and will show the bridge as down: {e.GetRefusal().Message}", "")
                .WriteTo(Console.Error, "warning");
        }
    }
}
