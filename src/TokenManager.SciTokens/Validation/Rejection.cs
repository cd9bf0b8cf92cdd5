namespace TokenManager.SciTokens;

/// <summary>Why a token was not accepted.</summary>
/// <param name="Message">One line, fit for a log or for the bearer. It never holds the token.</param>
public sealed record Rejection(RejectionReason Reason, string Message);

/// <summary>The kinds of <see cref="Rejection"/>. All but <see cref="KeysUnavailable"/> are RFC 6750's invalid_token.</summary>
public enum RejectionReason
{
    /// <summary>Not a signed JWT, or a claim is missing, repeated or of the wrong type.</summary>
    Malformed,

    /// <summary>An unknown profile or major version.</summary>
    UnsupportedVersion,

    /// <summary>Neither ES256 nor RS256.</summary>
    UnsupportedAlgorithm,

    /// <summary>The issuer is not one of those configured.</summary>
    UntrustedIssuer,

    /// <summary>The issuer's keys cannot be fetched. The token may be good: answer "try again later".</summary>
    KeysUnavailable,

    /// <summary>The issuer has no key with the token's key id and algorithm.</summary>
    UnknownKey,

    /// <summary>The signature does not match.</summary>
    BadSignature,

    /// <summary><c>exp</c> has passed.</summary>
    Expired,

    /// <summary><c>nbf</c> or <c>iat</c> is in the future.</summary>
    NotYetValid,

    /// <summary>The token is meant for another server.</summary>
    WrongAudience,

    /// <summary>The token is bound to a node, and came from another address or from an unknown one.</summary>
    WrongNode,
}
