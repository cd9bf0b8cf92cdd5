using System.Net;

namespace TokenManager.SciTokens;

/// <summary>What a new token is to say. <see cref="TokenSigner"/> adds the issuer, the times and an id.</summary>
public sealed record TokenContents
{
    /// <summary><c>scope</c>.</summary>
    public required ScopeSet Scopes { get; init; }

    /// <summary><c>aud</c>: at least one. A token for every server must say so with a <see cref="WildcardAudience"/>.</summary>
    public required IReadOnlyList<string> Audiences { get; init; }

    /// <summary><c>sub</c>, which the WLCG profile requires.</summary>
    public string? Subject { get; init; }

    /// <summary>From now to <c>exp</c>, in whole seconds. The default is 20 minutes.</summary>
    public TimeSpan Life { get; init; } = TimeSpan.FromMinutes(20);

    /// <summary>SciTokens 2 or WLCG. The default is <see cref="ProfileFor"/> the scopes.</summary>
    public TokenProfile? Profile { get; init; }

    /// <summary><c>wlcg.groups</c>, left out if there are none.</summary>
    public IReadOnlyList<string> Groups { get; init; } = [];

    /// <summary><c>client_id</c>: the OAuth client that asked for the token.</summary>
    public string? ClientId { get; init; }

    /// <summary><c>node_address</c>: the only address from which the token is to work.</summary>
    public IPAddress? NodeAddress { get; init; }

    /// <summary>The profile that spells scopes this way. Other libraries read scopes by the declared profile.</summary>
    public static TokenProfile ProfileFor(ScopeSet scopes) => scopes.Any(scope =>
        scope.Name is "wlcg" or "wlcg:1.0"
        || scope.Name.StartsWith("storage.", StringComparison.Ordinal)
        || scope.Name.StartsWith("compute.", StringComparison.Ordinal)
        || scope.Name.StartsWith("wlcg.", StringComparison.Ordinal))
            ? TokenProfile.Wlcg
            : TokenProfile.SciTokens2;
}
