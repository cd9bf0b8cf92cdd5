namespace TokenManager.HTCondor;

/// <summary>How long a node waits before it gives a run up, and with it all that the run has done.</summary>
/// <param name="Patience">TOKEN_MANAGER_NODE_PATIENCE.</param>
/// <param name="HoldGrace">The daemon's hold_grace. Null stands for "auto".</param>
/// <param name="StartedAt">By the submit host's clock, from which the node's may differ by minutes without harm.</param>
internal sealed record NodeWaits(TimeSpan Patience, TimeSpan? HoldGrace, DateTimeOffset? StartedAt)
{
    private const long Minute = 60, Day = 86_400;

    private static readonly TimeSpan LeastAtStageOut = TimeSpan.FromHours(2);

    public static NodeWaits From(ClassAd ad) => new(
        TimeSpan.FromSeconds(Math.Clamp(ad.Number(OwnAttribute.Patience) ?? (2 * Minute), 1, Day)),
        ad.Number(OwnAttribute.HoldGrace) is { } grace ? TimeSpan.FromSeconds(Math.Clamp(grace, 0, 365 * Day)) : null,
        ad.Number("JobCurrentStartDate") is > 0 and <= uint.MaxValue and var start
            ? DateTimeOffset.FromUnixTimeSeconds(start)
            : null);

    /// <summary>With "auto", as long as the run has lasted when the wait begins, from 30 minutes up to a day.</summary>
    public TimeSpan Grace(DateTimeOffset began) =>
        HoldGrace ?? TimeSpan.FromSeconds(Math.Clamp((began - (StartedAt ?? began)).TotalSeconds, 30 * Minute, Day));

    /// <param name="phase">Unspecified is a run's first call, before which it has done nothing.</param>
    /// <returns>Null for no limit: it is the daemon that decides when the job is held for this, which ends the run.</returns>
    public TimeSpan? ForToken(Refusal refusal, Phase phase, DateTimeOffset began) => refusal.Reason switch
    {
        _ when refusal.NeedsLogin() => null,
        Reason.IssuerOutage or Reason.ClientRejected or Reason.TokenRejected or Reason.UnknownProvider => null,

        // A dead ticket is waited on too: the hold that killed it, whose reason says what to do, should reach the queue first.
        Reason.BadTicket => Patience,
        _ when phase == Phase.Unspecified => Patience,
        _ when HoldGrace is null => Grace(began),
        not Reason.WrongPhase when phase == Phase.StageOut => HoldGrace > LeastAtStageOut ? HoldGrace : LeastAtStageOut,
        _ => Patience,
    };
}
