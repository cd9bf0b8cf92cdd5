using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>What one access token is for. No scopes means the whole grant.</summary>
public sealed record Need(CredentialKey Credential, ScopeSet Scopes, AudienceSet Audiences)
{
    public const int MaxScopes = 256;

    /// <summary>The longest that its token should live, in whole seconds. An issuer that gives longer is reported.</summary>
    public TimeSpan? MaxLife { get; init; }

    /// <summary>True in a declaration with isolation node.</summary>
    public bool IsBound { get; init; }

    /// <summary>Its groups as they were named, the primary one first. Empty if <see cref="Scopes"/> has them so.</summary>
    public ScopeRequest GroupOrder { get; init; } = ScopeRequest.Empty;

    /// <summary>
    /// For a need that names no audience, what that meant when it was declared: the login's first, or none at all, which leaves
    /// it to the issuer. No later login changes it. Null if there was no login then.
    /// </summary>
    public AudienceSet? ImpliedAudiences { get; init; }

    public ScopeRequest ScopesInOrder => GroupOrder.Then(Scopes);

    /// <summary>The part that an issuer may refuse.</summary>
    internal Need ForAnyLife => MaxLife is null ? this : this with { MaxLife = null };

    public static Need Of(CredentialKey credential, ScopeRequest scopes, AudienceSet audiences)
    {
        var groups = scopes.InOrder.Where(Selectors.IsGroup).ToList();
        return new Need(credential, scopes.Set, audiences)
        {
            GroupOrder = groups.SequenceEqual(scopes.Set.Where(Selectors.IsGroup)) ? ScopeRequest.Empty : ScopeRequest.Of(groups),
        };
    }
}
