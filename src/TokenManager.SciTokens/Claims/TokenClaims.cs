using System.Diagnostics.CodeAnalysis;
using System.Net;

namespace TokenManager.SciTokens;

/// <summary>What a token says, in either profile. Only a <see cref="TokenValidator"/> can tell whether it is true.</summary>
public sealed class TokenClaims
{
    internal TokenClaims()
    {
    }

    /// <summary>From <c>ver</c> or <c>wlcg.ver</c>.</summary>
    public TokenProfile Profile { get; internal init; }

    /// <summary><c>iss</c>.</summary>
    public string Issuer { get; internal init; } = "";

    /// <summary><c>sub</c>. It is for logs and accounting: scopes decide what the bearer may do.</summary>
    public string? Subject { get; internal init; }

    /// <summary><c>jti</c>.</summary>
    public string? Id { get; internal init; }

    /// <summary><c>aud</c>. Empty only in SciTokens 1.</summary>
    public IReadOnlyList<string> Audiences { get; internal init; } = [];

    /// <summary><c>scope</c>, with paths relative to the issuer's base path.</summary>
    public ScopeSet Scopes { get; internal init; } = ScopeSet.Empty;

    /// <summary><c>wlcg.groups</c>.</summary>
    public IReadOnlyList<string> Groups { get; internal init; } = [];

    /// <summary><c>node_address</c>: the only address from which the token works, if it is bound to a node.</summary>
    public IPAddress? NodeAddress { get; internal init; }

    /// <summary><c>iat</c>.</summary>
    public DateTimeOffset? IssuedAt { get; internal init; }

    /// <summary><c>nbf</c>.</summary>
    public DateTimeOffset? NotBefore { get; internal init; }

    /// <summary><c>exp</c>.</summary>
    public DateTimeOffset ExpiresAt { get; internal init; }

    /// <summary>In SciTokens 1, every claim must be understood.</summary>
    internal bool HasUnknownCriticalClaim { get; init; }

    /// <summary>Reads a token without checking its signature, times or audience: for showing it, never for access.</summary>
    public static bool TryReadUnverified(
        string token, [NotNullWhen(true)] out TokenClaims? claims, [NotNullWhen(false)] out string? problem)
    {
        var read = ParsedToken.TryParse(token, out var parsed, out var rejection);
        (claims, problem) = (parsed?.Claims, rejection?.Message);
        return read;
    }
}
