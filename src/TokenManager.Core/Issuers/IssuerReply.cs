using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.Core.Issuers;

/// <summary>
/// A token endpoint's answer. It has a token or a fault, and with either it may have a new refresh token:
/// that is read first, and nothing that is wrong with the rest of the reply may lose it.
/// </summary>
public sealed record IssuerReply
{
    public RefreshToken? RefreshToken { get; init; }

    /// <summary>When the refresh token ends, by our clock, if the issuer says.</summary>
    public DateTimeOffset? RefreshTokenExpiresAt { get; init; }

    public IssuedToken? Token { get; init; }

    /// <summary>The reply's own <c>scope</c> field; null if it has none.</summary>
    public ScopeSet? Scopes { get; init; }

    public Identity? Identity { get; init; }

    public IssuerFault? Fault { get; init; }
}

/// <summary>An access token as it came from the issuer, not yet checked against any need.</summary>
/// <param name="Id">Its printable <c>jti</c> claim of at most 200 characters, if it has one.</param>
/// <param name="Scopes">What a JWT's claims say; null if the token is opaque, or in no profile and silent about them.</param>
/// <param name="Audiences">What a JWT's claims say, which may be nothing; null if the token is opaque.</param>
/// <param name="ExpiresAt">By our clock, erring early.</param>
public sealed record IssuedToken(
    BearerSecret Value, string? Id, ScopeSet? Scopes, IReadOnlyList<Audience>? Audiences, DateTimeOffset ExpiresAt)
{
    /// <summary>The address that a JWT's claims bind it to.</summary>
    public IPAddress? Node { get; init; }

    /// <summary>A JWT's <c>wlcg.groups</c> claim, with the primary group first.</summary>
    public IReadOnlyList<string> Groups { get; init; } = [];

    /// <summary>True if a JWT's <c>aud</c> has something that is no audience, as glewlwyd's has if none was named.</summary>
    public bool HasUnreadableAudience { get; init; }
}

/// <summary>An issuer's reply, and the request that it answers.</summary>
internal sealed record AnsweredRequest(IssuerReply Reply, TokenAsk Sent);
