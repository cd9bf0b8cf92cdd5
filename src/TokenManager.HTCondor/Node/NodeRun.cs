using System.Text;

namespace TokenManager.HTCondor;

/// <summary>The run cannot go on here, and the job is not at fault.</summary>
internal sealed class RequeueException(Refusal cause) : Exception(cause.ToLine())
{
    public Refusal Cause => cause;
}

/// <summary>A run as its node sees it: the job ad that the starter wrote, and the ticket in it.</summary>
internal sealed class NodeRun : IDisposable
{
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(10);

    private readonly DaemonRoutes daemon;
    private readonly TimeProvider time;

    public NodeRun(TimeProvider time)
    {
        var path = Environment.GetEnvironmentVariable("_CONDOR_JOB_AD")
            ?? throw new BadInputException("_CONDOR_JOB_AD is not set", "let HTCondor's starter run this command");
        Ad = ClassAd.Read(File.ReadAllText(path, Encoding.Latin1));
        daemon = Ticket.TryParse(Ad.Text(OwnAttribute.Ticket), out var ticket)
            ? new DaemonRoutes(ticket)
            : throw new BadInputException(
                "the job has no ticket", "give it a stage_in_token or a stage_out_token line, and no HookKeyword");
        (this.time, Waits) = (time, NodeWaits.From(Ad));
    }

    /// <summary>Each character stands for one byte.</summary>
    public ClassAd Ad { get; }

    public NodeWaits Waits { get; }

    /// <summary>The starter runs plugins there. In a glidein, _CONDOR_SCRATCH_DIR would name the pilot's own sandbox.</summary>
    public Sandbox Sandbox { get; } = new(Environment.CurrentDirectory);

    /// <summary>Asks until the tokens come, or the wait for them is over.</summary>
    /// <param name="phase">Unspecified only shows that the daemon can be reached.</param>
    /// <param name="isRenewal">The caller loses nothing by giving up, and has the failure to report.</param>
    /// <exception cref="RequeueException">The daemon stays out of reach, or does not know of this run or phase.</exception>
    public async Task<GetRunTokenResponse> GetTokensAsync(Phase phase, bool isRenewal = false)
    {
        var (began, since, pause) = (time.GetUtcNow(), time.GetTimestamp(), TimeSpan.FromMilliseconds(500));
        for (TimeSpan? last = null; ;)
        {
            try
            {
                return await daemon.GetTokensAsync(phase, time);
            }
            catch (RpcException e)
            {
                var refusal = e.GetRefusal();
                var limit = Waits.ForToken(refusal, phase, began);
                limit = isRenewal && limit > Waits.Patience ? Waits.Patience : limit;

                // A long wait of one kind must not use up the time for another.
                (since, last) = (limit == last ? since : time.GetTimestamp(), limit);
                if (time.GetElapsedTime(since) > limit || (isRenewal && refusal.Reason == Reason.WrongPhase))
                {
                    throw new RequeueException(refusal);
                }
            }

            await Task.Delay(pause * (0.5 + (Random.Shared.NextDouble() / 2)), time);
            pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        }
    }

    public void Dispose() => daemon.Dispose();
}
