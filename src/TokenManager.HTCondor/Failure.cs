namespace TokenManager.HTCondor;

/// <summary>A refusal of this program's own, in the daemon's form.</summary>
internal sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public RefusedException(Reason reason, string message, string remedy)
        : this(new Refusal { Reason = reason, Message = message, Remedy = remedy })
    {
    }

    public Refusal Refusal => refusal;
}

/// <summary>Gives every failure that can be expected one form: a cause and a next step.</summary>
internal static class Failure
{
    /// <returns>Null for a bug.</returns>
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

    /// <summary>A job can wait in the queue for this to end, by a login or by the issuer's return.</summary>
    public static bool CanBeWaitedOut(this Refusal refusal) =>
        refusal.NeedsLogin() || refusal.Reason is Reason.IssuerOutage or Reason.ClientRejected or Reason.TokenRejected;

    public static Problem ToProblem(this Refusal refusal) => new(refusal.Message, refusal.Remedy);

    public static string ToLine(this Refusal refusal) =>
        Printable.Line(refusal.Remedy == "" ? refusal.Message : $"{refusal.Message}; {refusal.Remedy}");
}
