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
    public required TokenProfile Profile { get; init; }

    /// <summary><c>iss</c>.</summary>
    public required string Issuer { get; init; }

    /// <summary><c>sub</c>. It is for logs and accounting: scopes decide what the bearer may do.</summary>
    public required string? Subject { get; init; }

    /// <summary><c>jti</c>.</summary>
    public required string? Id { get; init; }

    /// <summary><c>aud</c>. Empty only in SciTokens 1.</summary>
    public required IReadOnlyList<string> Audiences { get; init; }

    /// <summary><c>scope</c>, with paths relative to the issuer's base path.</summary>
    public required ScopeSet Scopes { get; init; }

    /// <summary><c>wlcg.groups</c>.</summary>
    public required IReadOnlyList<string> Groups { get; init; }

    /// <summary><c>node_address</c>: the only address from which the token works, if it is bound to a node.</summary>
    public required IPAddress? NodeAddress { get; init; }

    /// <summary><c>iat</c>.</summary>
    public required DateTimeOffset? IssuedAt { get; init; }

    /// <summary><c>nbf</c>.</summary>
    public required DateTimeOffset? NotBefore { get; init; }

    /// <summary><c>exp</c>.</summary>
    public required DateTimeOffset ExpiresAt { get; init; }

    /// <summary>Reads a token without checking its signature, times or audience: for showing it, never for access.</summary>
    public static bool TryReadUnverified(
        string token, [NotNullWhen(true)] out TokenClaims? claims, [NotNullWhen(false)] out string? problem)
    {
        var read = ParsedToken.TryParse(token, out var parsed, out var rejection);
        (claims, problem) = (parsed?.Claims, rejection?.Message);
        return read;
    }
}
