namespace TokenManager.Cli;

internal static class ExitCode
{
    public const int Done = 0;
    public const int Failure = 1;
    public const int BadInput = 2;
    public const int LoginNeeded = 3;
    public const int NotAllowed = 4;
    public const int TryLater = 5;

    // As a shell has them.
    public const int CannotExecute = 126;
    public const int CommandNotFound = 127;

    public static int ForSignal(Signal signal) => 128 + (int)signal;

    public static int For(Reason reason) => reason switch
    {
        Reason.BadInput or Reason.NotFound or Reason.JobExists or Reason.UnknownProvider or Reason.LimitReached => BadInput,
        Reason.NoLogin or Reason.LoginLapsed or Reason.NotGranted or Reason.NeedRefused => LoginNeeded,
        Reason.NotAllowed or Reason.WrongPhase or Reason.BadTicket => NotAllowed,
        Reason.IssuerOutage or Reason.DaemonUnavailable or Reason.AwaitingScheduler => TryLater,
        _ => Failure,
    };
}
