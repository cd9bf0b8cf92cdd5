namespace TokenManager.Kit.Calls;

/// <summary>A refusal that this program makes itself, and reports in the same way as one from the daemon.</summary>
public sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public RefusedException(Reason reason, string message, string remedy)
        : this(new Refusal { Reason = reason, Message = message, Remedy = remedy })
    {
    }

    public Refusal Refusal => refusal;
}

/// <summary>Turns every expected exception into a <see cref="Refusal"/>, which has a cause and a next step.</summary>
public static class Failure
{
    /// <returns>Null for an unexpected exception, which is a bug.</returns>
    public static Refusal? Of(Exception error) => error switch
    {
        RefusedException refused => refused.Refusal,
        RpcException call => call.GetRefusal(),
        BadInputException { Problems: [var first, ..] } =>
            new Refusal { Reason = Reason.BadInput, Message = first.Message, Remedy = first.Remedy },
        IOException or UnauthorizedAccessException =>
            new Refusal { Message = error.Message, Remedy = "check the free space and the permissions there" },
        _ => null,
    };

    public static bool NeedsLogin(this Refusal refusal) =>
        refusal.Reason is Reason.NoLogin or Reason.LoginLapsed or Reason.NotGranted or Reason.NeedRefused;

    /// <summary>True if a login or the issuer's recovery will end the refusal, so a job can wait for that.</summary>
    public static bool CanBeWaitedOut(this Refusal refusal) =>
        refusal.NeedsLogin() || refusal.Reason is Reason.IssuerOutage or Reason.ClientRejected or Reason.TokenRejected;

    public static int ToExitCode(this Refusal refusal) => refusal.Reason switch
    {
        _ when refusal.NeedsLogin() => ExitCode.LoginNeeded,
        Reason.BadInput or Reason.NotFound or Reason.JobExists or Reason.UnknownProvider or Reason.LimitReached =>
            ExitCode.BadInput,
        Reason.NotAllowed or Reason.WrongPhase or Reason.BadTicket => ExitCode.NotAllowed,
        Reason.IssuerOutage or Reason.DaemonUnavailable or Reason.AwaitingScheduler => ExitCode.TryLater,
        _ => ExitCode.Failure,
    };

    public static Problem ToProblem(this Refusal refusal) => new(refusal.Message, refusal.Remedy);

    public static string ToLine(this Refusal refusal) =>
        Printable.Line(refusal.Remedy == "" ? refusal.Message : $"{refusal.Message}; {refusal.Remedy}");
}
