namespace TokenManager.Core;

/// <summary>
/// When a job is held. Holding a running job throws its work away, so that is put off for as long as it can be.
/// </summary>
internal static class HoldPolicy
{
    /// <param name="blocker">What keeps any of the job's needs from being met.</param>
    /// <param name="held">The cause of its present hold.</param>
    /// <param name="outageLasts">True if the issuer has not answered since an outage held the job.</param>
    /// <returns>The cause for which a job that is not running is to be held; null if it may start.</returns>
    public static Refusal? ForQueued(Refusal? blocker, Refusal? held, bool outageLasts) =>
        blocker ?? (held is { IsPassing: true } && outageLasts ? held : null);

    /// <param name="starved">Why the current phase has no valid token.</param>
    /// <param name="blockedFor">How long that has been for a reason that the owner must mend.</param>
    /// <param name="unmetFor">How long a request for the phase's tokens has gone unmet.</param>
    /// <returns>The cause for which a running job is to be held; null if it goes on.</returns>
    public static Refusal? ForRunning(
        Refusal? starved, TimeSpan? blockedFor, TimeSpan? unmetFor, TimeSpan grace) => starved switch
        {
            // A hold that cannot be saved could only be announced once the store is back, when its cause is gone.
            null or { Reason: Reason.DaemonUnavailable } => null,

            // A job may compute for hours without touching its token, and the issuer may be back by then.
            { IsPassing: true } => unmetFor >= grace ? starved : null,
            _ => blockedFor >= grace ? starved : null,
        };
}
