namespace TokenManager.Core.Model;

public enum FaultKind
{
    /// <summary>Anything that is none of the others. The credential is kept.</summary>
    Outage,

    /// <summary><c>invalid_grant</c>: the token that was sent is dead. For a login: it was denied, or ran out of time.</summary>
    GrantRejected,

    /// <summary><c>invalid_scope</c>.</summary>
    ScopeRejected,

    /// <summary><c>invalid_target</c>.</summary>
    AudienceRejected,

    /// <summary><c>invalid_client</c>, and other answers that only the operator can mend.</summary>
    ClientRejected,

    /// <summary>The issuer or the provider's settings offer no such flow or endpoint.</summary>
    Unsupported,

    /// <summary>
    /// Any other 4xx answer to a request for a token, such as <c>access_denied</c>. It may be about the need or about the login.
    /// One with no OAuth error, or with the status 401, may be about our client too.
    /// </summary>
    Refused,
}

/// <param name="Message">
/// One printable line that says which host did what, and holds no secret. It has at most 400 characters, or 2,200 for a login
/// that was denied.
/// </param>
public sealed record IssuerFault(FaultKind Kind, string Message)
{
    /// <summary>
    /// True if the issuer may have acted on the request: it left here, and no verdict came back that could be read.
    /// </summary>
    public bool OutcomeUnknown { get; init; }

    /// <summary>The answer's HTTP status: 0 if a request left and none came, and null if no request reached the issuer.</summary>
    public int? Status { get; init; }

    /// <summary>True if the answer had an OAuth error code, and so came from the issuer and not from a proxy before it.</summary>
    public bool HasErrorCode { get; init; }

    /// <summary>True for <c>access_denied</c>: a person or a policy said no, so asking the same again will not help.</summary>
    public bool IsDenial { get; init; }

    /// <summary>How long the issuer asked to be left alone.</summary>
    public TimeSpan? RetryAfter { get; init; }

    /// <summary>A refusal by the policy of a provider that signs its own tokens, which no login can mend.</summary>
    public Refusal AgainstPolicy(CredentialKey key) => new(
        Reason.NeedRefused,
        $"the policy of {key.Provider} refuses: {Message}",
        $"ask for less, or ask the operator about the policy_file of [providers.{key.Provider}]",
        key);
}
