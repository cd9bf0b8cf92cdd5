using System.Runtime.InteropServices;
using Microsoft.Extensions.Logging;
using TokenManager.HTCondor.Jobs;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.Submission;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Bridge;

/// <summary>
/// Runs the bridge as condor_master and the credd expect of a credmon: in the foreground, with a pid file and three signals.
/// </summary>
internal sealed class BridgeHost(PoolSettings pool, WakeSignal hangUp, TimeProvider time, ILogger log)
{
    private static readonly TimeSpan ScanInterval = TimeSpan.FromSeconds(10);

    public static async Task<int> RunAsync(TimeProvider time)
    {
        using var stop = new CancellationTokenSource();
        var hangUp = new WakeSignal(time);
        using var onHangUp = On(PosixSignal.SIGHUP, hangUp.Set);
        using var onGraceful = On(PosixSignal.SIGTERM, stop.Cancel);
        using var onFast = On(PosixSignal.SIGQUIT, stop.Cancel);
        while (!stop.IsCancellationRequested)
        {
            var pool = await PoolSettings.ReadAsync();
            var log = new LogFile(pool.Log, time);
            using var daemon = pool.ConnectToDaemon(time);
            var heartbeat = new Heartbeat(daemon, pool, time, log);
            try
            {
                await new BridgeHost(pool, hangUp, time, log).ServeAsync(daemon, heartbeat, stop.Token);
            }
            catch (Exception) when (stop.IsCancellationRequested)
            {
                log.Stopped();
                await heartbeat.ReportStoppedAsync(null);
            }
            catch (Exception e)
            {
                await heartbeat.ReportStoppedAsync(Explain(e, log));
                throw;
            }
        }

        return ExitCode.Done;
    }

    private static PosixSignalRegistration On(PosixSignal signal, Action act) => PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        act();
    });

    /// <returns>The first cause.</returns>
    private static Problem Explain(Exception error, ILogger log)
    {
        var problems = (error as BadInputException)?.Problems ?? (Failure.Of(error) is { } refusal ? [refusal.ToProblem()] : []);
        foreach (var problem in problems)
        {
            log.CannotRun(problem.Message, problem.Remedy);
        }

        if (problems.Count == 0)
        {
            log.Crashed(error.ToString());
        }

        return problems.Count > 0 ? problems[0] : new Problem("it has failed", "");
    }

    /// <summary>Returns when the settings have changed.</summary>
    private async Task ServeAsync(TokenManagerClient daemon, Heartbeat heartbeat, CancellationToken stop)
    {
        var status = await WaitForDaemonAsync(daemon, stop);
        var check = new PoolCheck(pool, status);
        check.Warnings.ForEach(warning => log.Advice(warning.Message, warning.Remedy));
        if (check.Errors.Count > 0)
        {
            throw new BadInputException(check.Errors);
        }

        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var directory = new CredentialDirectory(pool.CredentialDirectory);
        var providers = pool.Served(status.Providers);
        var registry = new TokenFileRegistry(directory, daemon, pool, time, log, ending.Token) { Providers = providers };
        var nodes = new NodeSurvey(pool);
        using var schedd = new ScheddAdapter(new JobQueue(pool.ToolFolder), registry, time, log);
        using var submissions = new SubmitSocket(pool.BridgeSocket, new SubmitHandler(registry, nodes, daemon, time));

        // The credd signals only the credmon in the pid file. If the stock credmon has that, the bridge relies on its scans.
        using var pidFile = pool.KeepsStockCredmon ? null : directory.Claim();
        log.Serving(Environment.ProcessId);
        Task[] parts =
        [
            ScanAsync(registry, ending.Token), submissions.RunAsync(ending.Token), nodes.RunAsync(time, log, ending.Token),
            .. new Reconciler<CondorJob>(schedd, daemon, time, log).Start(ending.Token),
            heartbeat.RunAsync(registry, nodes, check.Advice, ending.Token), registry.Failed,
        ];
        try
        {
            await await Task.WhenAny(parts);
        }
        finally
        {
            await ending.CancelAsync();
            await Task.WhenAll([.. parts[..^1], registry.StoppedAsync()]).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    // At boot, HTCondor may start before the daemon does.
    private async Task<GetStatusResponse> WaitForDaemonAsync(TokenManagerClient daemon, CancellationToken cancellation)
    {
        GetStatusResponse? status = null;
        var failures = new FailureLogger("the daemon", log);
        while (!await failures.TryAsync(async () => status = await daemon.GetStatusAsync(time, cancellation)))
        {
            await Task.Delay(TimeSpan.FromSeconds(1), time, cancellation);
        }

        return status!;
    }

    // condor_master sends SIGHUP for new settings. The credd sends it for a new file, but not always, so we also poll.
    private async Task ScanAsync(TokenFileRegistry registry, CancellationToken cancellation)
    {
        var scanning = new FailureLogger("the scan for token files", log);
        var reading = new FailureLogger("HTCondor's configuration", log);
        for (var isCurrent = true; isCurrent;)
        {
            await scanning.TryAsync(() => registry.ScanAsync(cancellation));
            if (await hangUp.WaitAsync(ScanInterval, cancellation))
            {
                await reading.TryAsync(async () => isCurrent = (await PoolSettings.ReadAsync(null, cancellation)).RunsLike(pool));
            }
        }
    }
}
