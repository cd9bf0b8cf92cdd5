using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>What a login was granted.</summary>
/// <param name="Audiences">Those named at login.</param>
/// <param name="DefaultAudiences">Those that the issuer gave when none was named.</param>
public sealed record Grant(ScopeSet Scopes, IReadOnlyList<Audience> Audiences, IReadOnlyList<Audience> DefaultAudiences)
{
    public static Grant None { get; } = new(ScopeSet.Empty, [], []);

    /// <summary>The <c>wlcg.groups</c> claim of the login's first token.</summary>
    public IReadOnlyList<string> Groups { get; init; } = [];
}

/// <summary>What a login asked for, in its order, without the scopes that the provider adds to every login.</summary>
/// <param name="Flow">Null for the provider's own.</param>
public sealed record RememberedRequest(ScopeRequest Scopes, IReadOnlyList<Audience> Audiences, LoginFlow? Flow = null);
