using Grpc.Core;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Launcher;

/// <summary>Keeps a job in one phase and its token files fresh, through holds and restarts of the daemon.</summary>
internal sealed class PhaseTokenWatcher(Invocation call, AddJobsRequest job, Phase phase, string node, TokenFileKeeper files)
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(2);

    private readonly TaskCompletionSource ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private (string State, Reason, string Remedy)? reported;
    private bool hasWarned;

    /// <summary>Completes once the files hold every token of the phase.</summary>
    public Task Ready => ready.Task;

    /// <summary>Why the job has no tokens or is at risk, or null if all is well.</summary>
    public Refusal? Obstacle { get; private set; }

    /// <summary>The phase's tokens as they last were, when it had them all.</summary>
    public IReadOnlyList<AccessToken>? Tokens { get; private set; }

    /// <summary>Runs until it is cancelled. Once <see cref="Ready"/>, no failure ends it.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        for (var known = true; ;)
        {
            try
            {
                if (!known)
                {
                    await call.Client.Jobs.AddJobsAsync(job, deadline: call.Deadline, cancellationToken: cancellation);
                    known = true;
                }

                await FollowAsync(cancellation);
                known = false;
                continue;
            }
            catch (RpcException e) when (!cancellation.IsCancellationRequested)
            {
                var refusal = e.GetRefusal();
                if (known && refusal.Reason == Reason.NotFound)
                {
                    known = false;
                    continue;
                }

                if (!Ready.IsCompleted && refusal.ToExitCode() is ExitCode.BadInput or ExitCode.NotAllowed)
                {
                    throw;
                }

                Report("is waiting", refusal);
            }
            catch (Exception e) when (Ready.IsCompleted && e is IOException or UnauthorizedAccessException)
            {
                Report("cannot get its new token", new Refusal { Message = e.Message, Remedy = "check the folder and its disk" });
            }

            await Task.Delay(RetryAfter, call.Time, cancellation);
        }
    }

    /// <summary>Returns if the job ends in the daemon.</summary>
    private async Task FollowAsync(CancellationToken cancellation)
    {
        var watch = new WatchJobRequest { JobId = job.JobIds[0], Owner = job.Owner, Resumed = Ready.IsCompleted };
        await foreach (var update in call.Client.WatchJobAsync(watch, Interrupted, cancellation))
        {
            if (update.Ended)
            {
                return;
            }

            if (update.Job.Hold is { } hold)
            {
                Report("is held", hold.Cause);
            }
            else if (update.Job.Phase != phase)
            {
                // This happens at the start and after a release. The update's tokens are another phase's, so skip them.
                var move = new SetPhaseRequest { JobIds = { job.JobIds }, Owner = job.Owner, Phase = phase, NodeAddress = node };
                await call.Client.Jobs.SetPhaseAsync(move, deadline: call.Deadline, cancellationToken: cancellation);
            }
            else
            {
                Take(update);
            }
        }
    }

    private void Take(WatchJobResponse update)
    {
        Tokens = update.Complete ? update.Tokens : Tokens;
        files.WritePhase(update.Tokens, update.Complete);
        if (update.Job.Warning != "" && !hasWarned)
        {
            hasWarned = true;
            Terminal.Warn(update.Job.Warning, $"the {phase.Word()} token is used all the same");
        }

        if (update.Job.Problem is { } problem)
        {
            Report(update.Complete || Ready.IsCompleted ? "is at risk" : "is waiting", problem);
        }
        else if (update.Complete && reported is not null)
        {
            (reported, Obstacle) = (null, null);
            Terminal.Say($"tokenctl: job {job.JobIds[0]} has its tokens and goes on");
        }

        if (update.Complete)
        {
            ready.TrySetResult();
        }
    }

    private void Interrupted(Refusal cause) =>
        Report("is waiting for the daemon", new Refusal(cause) { Remedy = "it goes on by itself when the daemon is back" });

    // Print each problem once. Compare reasons and remedies, because a message may count attempts or seconds.
    private void Report(string state, Refusal cause)
    {
        Obstacle = cause;
        if (reported != (state, cause.Reason, cause.Remedy))
        {
            reported = (state, cause.Reason, cause.Remedy);
            new Problem($"job {job.JobIds[0]} {state}: {cause.Message}", cause.Remedy).WriteTo(Terminal.Error, "tokenctl");
        }
    }
}
