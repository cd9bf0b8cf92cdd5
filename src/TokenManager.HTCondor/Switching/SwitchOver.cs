using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.Submission;

namespace TokenManager.HTCondor.Switching;

/// <summary>The commands check and switch-over.</summary>
internal static class SwitchOver
{
    public const string DryRun = "--dry-run", KeepStock = "--keep-stock-credmon";

    public static async Task<int> CheckAsync(TimeProvider time)
    {
        var pool = await PoolSettings.ReadAsync();
        using var daemon = pool.ConnectToDaemon(time);
        var status = await daemon.GetStatusAsync(time);
        var check = new PoolCheck(pool, status);
        if (pool.IsSwitchedOver || check.Errors.Count > 0)
        {
            ReportProblems(check.Errors, check.Warnings);
        }
        else
        {
            var plan = await SwitchPlan.MakeAsync(await SwitchFile.FindAsync(pool), pool, keepStock: false, daemon, time);
            ReportProblems(plan.Errors, plan.Warnings);
        }

        var services = string.Join(' ', pool.Served(status.Providers).Select(provider => provider.Name));
        Console.WriteLine($"The daemon can serve this pool, with the services: {services}");
        Console.Write(pool.IsSwitchedOver ? "" : "To switch over, run: tokenmanager-htcondor switch-over\n");
        return ExitCode.Done;
    }

    public static async Task<int> RunAsync(string[] options, TimeProvider time)
    {
        var isDryRun = Restart.ReadOptions(options, "switch-over", KeepStock);
        var pool = await PoolSettings.ReadAsync();
        using var daemon = pool.ConnectToDaemon(time);
        var file = await SwitchFile.FindAsync(pool);
        var plan = await SwitchPlan.MakeAsync(file, pool, options.Contains(KeepStock), daemon, time);
        ReportProblems(plan.Errors, plan.Warnings);

        Console.WriteLine($"{(isDryRun ? "Would write" : "Writing")} {file.FullName}:");
        Console.WriteLine($"  {plan.Text.TrimEnd().Replace("\n", "\n  ")}");
        Console.WriteLine("It takes over these settings:");
        SwitchReport.Changes(plan.Before, plan.After).DefaultIfEmpty("  none").ToList().ForEach(Console.WriteLine);
        if (isDryRun)
        {
            Console.WriteLine("Would restart HTCondor on this host. Nothing has been changed.");
            return ExitCode.Done;
        }

        file.Write(plan.Text);
        if (await Restart.RunAsync(pool, time))
        {
            await AwaitBridgeAsync(plan.After, daemon, time);
            Console.WriteLine("Switched over: the bridge is serving.");
        }

        return ExitCode.Done;
    }

    private static void ReportProblems(List<Problem> errors, List<Problem> warnings)
    {
        warnings.ForEach(warning => warning.WriteTo(Console.Error, "warning"));
        if (errors.Count > 0)
        {
            throw new BadInputException(errors);
        }
    }

    private static async Task AwaitBridgeAsync(PoolSettings pool, TokenManagerClient daemon, TimeProvider time)
    {
        var since = time.GetUtcNow();
        BridgeStatus[] bridges = [];
        var isServing = await Restart.PollUntilAsync(
            async () =>
            {
                bridges = [.. (await daemon.GetStatusAsync(time)).Bridges];
                return Array.Exists(bridges, bridge => bridge.Problem is null && bridge.LastReportAt?.ToDateTimeOffset() > since)
                    && (await SubmitSocket.AskAsync(pool.BridgeSocket, [], time)).Refusal is null;
            },
            time);
        if (!isServing)
        {
            throw new RefusedException(
                Reason.Unspecified,
                bridges.FirstOrDefault()?.Problem?.Message ?? "the bridge has not started",
                $"see {pool.Log} and MasterLog; tokenmanager-htcondor switch-back undoes the switch");
        }
    }
}
