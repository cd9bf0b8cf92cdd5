namespace TokenManager.HTCondor;

/// <summary>The first six are tokenctl's.</summary>
internal static class ExitCode
{
    public const int Done = 0;
    public const int Failure = 1;
    public const int BadInput = 2;
    public const int LoginNeeded = 3;
    public const int NotAllowed = 4;
    public const int TryLater = 5;

    /// <summary>
    /// From the plugin: the job is not at fault. The configuration fragment releases a job that is held for this.
    /// </summary>
    public const int BackToQueue = 75;

    public static int For(Refusal refusal) => refusal.Reason switch
    {
        _ when refusal.NeedsLogin() => LoginNeeded,
        Reason.BadInput or Reason.NotFound or Reason.JobExists or Reason.UnknownProvider or Reason.LimitReached => BadInput,
        Reason.NotAllowed or Reason.WrongPhase or Reason.BadTicket => NotAllowed,
        Reason.IssuerOutage or Reason.DaemonUnavailable or Reason.AwaitingScheduler => TryLater,
        _ => Failure,
    };
}
