using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>What one access token is asked for with. No scopes, or no audience, leaves that parameter out.</summary>
public sealed record TokenAsk(ScopeSet Scopes, AudienceSet Audiences)
{
    /// <summary>Those of the scopes that must be named first, in this order.</summary>
    public ScopeRequest First { get; init; } = ScopeRequest.Empty;

    /// <summary>The scopes in the order in which they are sent.</summary>
    public ScopeRequest InOrder => First.Without(scope => !Scopes.Contains(scope)).Then(Scopes);

    /// <summary>Set with client credentials, where no refresh token says whose the token is.</summary>
    public Owner? Owner { get; init; }

    public TimeSpan? MaxLife { get; init; }

    /// <summary>The address to bind the token to.</summary>
    public IPAddress? Node { get; init; }
}
