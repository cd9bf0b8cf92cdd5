using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Jobs;
using TokenManager.Kit.Transfer;

namespace TokenManager.Cli.Launcher;

/// <summary>One job under the launcher: adds it, runs each phase's command, and ends it.</summary>
internal sealed class Launch(Invocation call, Supervisor supervisor, AddJobsRequest job, TimeSpan? maxWait, string node)
{
    /// <summary>False until the execute phase has had its tokens.</summary>
    public bool HasExecuted { get; private set; }

    private string Id => job.JobIds[0];

    public async Task AddAsync(bool namesRole)
    {
        if ((await new JobSubmitter(call, namesRole).AddAsync(job)).Added > 0)
        {
            return;
        }

        // The job exists already. If another launcher is running it, each of the two would undo the other's phase changes.
        var existing = await call.CallAsync(call.Client.Jobs.GetJobAsync, new GetJobRequest { JobId = Id, Owner = job.Owner });
        if (existing.Job.Phase != Phase.Queued)
        {
            throw new BadInputException(
                $"job {Id} is running already", $"choose another --id or, if its launcher is gone, use tokenctl job end {Id}");
        }
    }

    /// <summary>Waits for the phase's tokens, then runs the command with them.</summary>
    /// <param name="transfer">Moves the phase's files: before the command in stage-in, and after it in stage-out.</param>
    public async Task<int> RunAsync(Phase phase, IReadOnlyList<byte[]>? command, Func<TransferTokens, Task>? transfer = null)
    {
        using var folder = new TokenFolder();
        using var over = new CancellationTokenSource();
        var watcher = new PhaseTokenWatcher(call, job, phase, node, folder.Files);
        var watching = watcher.RunAsync(over.Token);
        var keeping = folder.Files.KeepInPlaceAsync(call.Time, over.Token);
        try
        {
            var readyOrFailed = Task.WhenAny(watcher.Ready, watching).Unwrap();
            await call.SayIfSlowAsync(readyOrFailed, () => watcher.Obstacle is null ? $"the {phase.Word()} token" : null)
                .WaitAsync(maxWait ?? Timeout.InfiniteTimeSpan, call.Time, supervisor.Stopping);
            HasExecuted |= phase == Phase.Execute;
            var tokens = new TransferTokens(() => FetchAsync(watcher), $"its {phase.Word()} need", call.Time);
            await ((phase == Phase.StageIn ? transfer?.Invoke(tokens) : null) ?? Task.CompletedTask);
            var code = command is null ? ExitCode.Done : await supervisor.RunAsync(command, EnvironmentFor(phase, folder));
            await ((phase == Phase.StageOut && code == ExitCode.Done ? transfer?.Invoke(tokens) : null) ?? Task.CompletedTask);
            return code;
        }
        catch (TimeoutException)
        {
            var cause = watcher.Obstacle ?? new Refusal { Reason = Reason.IssuerOutage, Remedy = "run: tokenctl status" };
            return Terminal.Fail(new Refusal(cause)
            {
                Message = $"job {Id} got no {phase.Word()} token within {Durations.Format(maxWait!.Value)}",
            });
        }
        finally
        {
            // Stop the watcher before the folder is deleted, or it could write another token afterwards.
            await over.CancelAsync();
            await Task.WhenAll(watching, keeping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>Tries for a few seconds only: the daemon ends an abandoned job by itself.</summary>
    public async Task EndAsync()
    {
        using var limit = new CancellationTokenSource(TimeSpan.FromSeconds(5), call.Time);
        call.Cancellation = limit.Token;
        try
        {
            await call.CallAsync(call.Client.Jobs.EndJobsAsync, new EndJobsRequest { JobIds = { Id }, Owner = job.Owner });
        }
        catch (Exception e) when (e is RpcException or OperationCanceledException)
        {
            Terminal.Say($"tokenctl: cannot tell the daemon that job {Id} is over; it will end the job by itself");
        }
    }

    // Through a lapse or an outage a transfer waits, as the launcher does between phases.
    private async Task<GetRunTokenResponse> FetchAsync(PhaseTokenWatcher watcher)
    {
        var began = call.Now;
        while (watcher.Tokens is not { } tokens || tokens.Any(token => token.ExpiresAt.ToDateTimeOffset() <= call.Now))
        {
            await Task.Delay(TimeSpan.FromMilliseconds(250), call.Time, supervisor.Stopping);
            if (call.Now - began > maxWait)
            {
                throw new TimeoutException();
            }
        }

        return new GetRunTokenResponse { Tokens = { watcher.Tokens ?? [] } };
    }

    private IEnumerable<byte[]> EnvironmentFor(Phase phase, TokenFolder folder)
    {
        (string Name, string? Value)[] changes =
        [
            ("BEARER_TOKEN", null),
            ("BEARER_TOKEN_FILE", folder.Files.FirstPath ?? folder.WithoutToken()),
            ("TOKEN_MANAGER_JOB_ID", Id),
            ("TOKEN_MANAGER_PHASE", phase.Word()),
            (TokenManagerClient.SocketVariable, Path.GetFullPath(call.Client.SocketPath)),
        ];
        return CStrings.OwnEnvironment()
            .Where(entry => !changes.Any(change => entry.AsSpan().StartsWith(CStrings.Bytes($"{change.Name}="))))
            .Concat(changes.Where(set => set.Value is not null).Select(set => CStrings.Bytes($"{set.Name}={set.Value}")));
    }
}
