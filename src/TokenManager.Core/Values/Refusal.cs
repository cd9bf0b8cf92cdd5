namespace TokenManager.Core.Values;

/// <summary>Why something cannot be done. The store keeps these by name.</summary>
public enum Reason
{
    BadInput,
    NotFound,
    JobExists,
    NotAllowed,
    WrongPhase,
    LimitReached,
    UnknownProvider,
    NoLogin,
    LoginLapsed,
    NotGranted,
    NeedRefused,
    TokenRejected,
    LifeTooShort,
    LoginFailed,
    IdentityChanged,
    ClientRejected,
    IssuerOutage,
    DaemonUnavailable,
    BadTicket,
    AwaitingScheduler,
}

/// <summary>An expected failure: what happened, to what, and what to do next. Both texts are one printable line.</summary>
/// <param name="Remedy">Starts with "run: " when the rest is a shell command.</param>
public sealed record Refusal(Reason Reason, string Message, string Remedy, CredentialKey? Credential = null)
{
    /// <summary>True where the owner can do nothing but wait, so that only an unmet request holds a job.</summary>
    public bool IsTransient =>
        Reason is Reason.IssuerOutage or Reason.ClientRejected or Reason.DaemonUnavailable or Reason.AwaitingScheduler;
}
