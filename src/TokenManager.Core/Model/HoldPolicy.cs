namespace TokenManager.Core.Model;

/// <summary>
/// When a job is held. Holding a running job throws its work away, so that is put off for as long as it can be.
/// </summary>
internal static class HoldPolicy
{
    private static readonly TimeSpan ShortestGrace = TimeSpan.FromMinutes(30);
    private static readonly TimeSpan LongestGrace = TimeSpan.FromDays(1);

    /// <param name="blocker">What keeps any of the job's needs from being met.</param>
    /// <param name="held">The cause of its present hold.</param>
    /// <param name="outageLasts">True if the issuer has not answered since an outage held the job.</param>
    /// <returns>The cause for which a job that is not running is to be held; null if it may start.</returns>
    public static Refusal? ForQueued(Refusal? blocker, Refusal? held, bool outageLasts) =>
        blocker ?? (held is { IsTransient: true } && outageLasts ? held : null);

    /// <param name="starved">Why the current phase has no valid token.</param>
    /// <param name="blockedFor">How long that has been for a reason that the owner must mend.</param>
    /// <param name="unmetFor">How long a request for the phase's tokens has gone unmet.</param>
    /// <param name="age">How long ago the run began.</param>
    /// <param name="grace">Null to let the job wait for as long as it had run.</param>
    /// <returns>The cause for which a running job is to be held; null if it goes on.</returns>
    public static Refusal? ForRunning(Refusal? starved, TimeSpan? blockedFor, TimeSpan? unmetFor, TimeSpan age, TimeSpan? grace)
    {
        // A hold that cannot be saved could only be announced once the store is back, when its cause is gone.
        if (starved is null or { Reason: Reason.DaemonUnavailable })
        {
            return null;
        }

        // A job may compute for hours without touching its token, and the issuer may be back by then.
        return (starved.IsTransient ? unmetFor : blockedFor) is { } waited
            && waited >= (grace ?? Spans.Min(Spans.Max(age - waited, ShortestGrace), LongestGrace))
            ? starved
            : null;
    }
}
