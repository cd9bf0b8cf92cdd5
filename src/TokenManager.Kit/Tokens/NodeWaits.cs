namespace TokenManager.Kit.Tokens;

/// <summary>How long a node waits before it gives up a run, which loses the work that the run has done.</summary>
/// <param name="Patience">The wait where giving up costs little.</param>
/// <param name="HoldGrace">The daemon's hold_grace. Null stands for "auto".</param>
/// <param name="StartedAt">The run's start, by the submit host's clock. A few minutes of clock skew do no harm.</param>
public sealed record NodeWaits(TimeSpan Patience, TimeSpan? HoldGrace, DateTimeOffset? StartedAt)
{
    private const long Minute = 60, Day = 86_400;

    private static readonly TimeSpan LeastAtStageOut = TimeSpan.FromHours(2);

    /// <summary>With "auto", as long as the run has lasted when the wait begins, from 30 minutes up to a day.</summary>
    public TimeSpan Grace(DateTimeOffset began) =>
        HoldGrace ?? TimeSpan.FromSeconds(Math.Clamp((began - (StartedAt ?? began)).TotalSeconds, 30 * Minute, Day));

    /// <param name="phase">Unspecified for a run's first call, when it has no work to lose.</param>
    /// <returns>Null for no limit. The daemon then decides when to hold the job, and the hold ends the run.</returns>
    public TimeSpan? ForToken(Refusal refusal, Phase phase, DateTimeOffset began) => refusal.Reason switch
    {
        _ when refusal.CanBeWaitedOut() || refusal.Reason == Reason.UnknownProvider => null,

        // A hold revokes the ticket. Wait, so that the hold, whose reason has the remedy, reaches the queue before we give up.
        Reason.BadTicket => Patience,
        _ when phase == Phase.Unspecified => Patience,
        _ when HoldGrace is null => Grace(began),
        not Reason.WrongPhase when phase == Phase.StageOut => HoldGrace > LeastAtStageOut ? HoldGrace : LeastAtStageOut,
        _ => Patience,
    };
}
