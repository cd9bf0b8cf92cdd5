using System.Text;

namespace TokenManager.HTCondor;

/// <summary>The run cannot go on here, and the job is not at fault.</summary>
internal sealed class BackToQueueException(Refusal cause) : Exception(cause.ToLine());

/// <summary>A run as its node sees it: the job ad that the starter wrote, and the ticket in it.</summary>
internal sealed class Run : IDisposable
{
    // Giving up at stage-out throws the computation away.
    private static readonly TimeSpan StageOutPatience = TimeSpan.FromHours(2);
    private static readonly TimeSpan CallTimeout = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(10);

    private readonly TicketClient daemon;
    private readonly TimeProvider time;
    private readonly TimeSpan patience;

    public Run(TimeProvider time)
    {
        var path = Environment.GetEnvironmentVariable("_CONDOR_JOB_AD")
            ?? throw new BadInputException("_CONDOR_JOB_AD is not set", "let HTCondor's starter run this command");
        Ad = ClassAd.Read(File.ReadAllText(path, Encoding.Latin1));
        daemon = Ticket.TryParse(Ad.Text(OwnAttribute.Ticket), out var ticket)
            ? new TicketClient(ticket)
            : throw new BadInputException(
                "the job has no ticket", "put 'use template : TokenManager' in its submit file, and set no HookKeyword");
        (this.time, patience) = (time, TimeSpan.FromSeconds(Math.Clamp(Ad.Number(OwnAttribute.Patience) ?? 120, 1, 86_400)));
    }

    /// <summary>Each character stands for one byte.</summary>
    public ClassAd Ad { get; }

    /// <summary>
    /// Asks until the tokens come. A lapse or an outage is waited out for as long as it takes: it is the daemon that decides
    /// when the job is held for it, which ends the run.
    /// </summary>
    /// <param name="phase">Unspecified only shows that the daemon can be reached.</param>
    /// <exception cref="BackToQueueException">The daemon stays out of reach, or does not know of this run or phase.</exception>
    public async Task<GetRunTokenResponse> GetTokensAsync(Phase phase)
    {
        var (since, pause) = (time.GetTimestamp(), TimeSpan.FromMilliseconds(500));
        for (TimeSpan? last = patience; ;)
        {
            using var timeout = new CancellationTokenSource(CallTimeout, time);
            try
            {
                return await daemon.GetTokensAsync(phase, default, timeout.Token);
            }
            catch (RpcException e)
            {
                var refusal = e.GetRefusal();
                var limit = PatienceWith(refusal, phase);

                // A long wait of one kind must not use up the patience for another.
                (since, last) = (limit == last ? since : time.GetTimestamp(), limit);
                if (time.GetElapsedTime(since) > limit)
                {
                    throw new BackToQueueException(refusal);
                }
            }

            await Task.Delay(pause * (0.5 + (Random.Shared.NextDouble() / 2)), time);
            pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        }
    }

    public void Dispose() => daemon.Dispose();

    // A dead ticket is waited on too: the hold that killed it, whose reason says what to do, should reach the queue first.
    private TimeSpan? PatienceWith(Refusal refusal, Phase phase) => refusal.Reason switch
    {
        _ when refusal.NeedsLogin() => null,
        Reason.IssuerOutage or Reason.ClientRejected or Reason.TokenRejected or Reason.UnknownProvider => null,
        Reason.BadTicket or Reason.WrongPhase => patience,
        _ => phase == Phase.StageOut ? StageOutPatience : patience,
    };
}
