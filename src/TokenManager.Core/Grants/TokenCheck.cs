using System.Net;
using TokenManager.Core.Issuers;
using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>How a token differs from its need.</summary>
/// <param name="IsBroader">True if the token would serve, but allows more than it should.</param>
internal sealed record TokenMismatch(Reason Reason, string Message, bool IsBroader = false)
{
    public bool IsUnbound { get; init; }
}

/// <summary>Judges every token from an issuer before anyone gets it.</summary>
internal static class TokenCheck
{
    /// <summary>
    /// A JWT is judged by its claims, and an opaque token by its reply. A reply that names no scope should have given what was
    /// asked for (RFC 6749 section 5.1), which with no scope named is the whole grant. Not every issuer keeps to that.
    /// </summary>
    public static AccessToken Describe(IssuerReply reply, TokenAsk sent, Grant grant, DateTimeOffset now)
    {
        var token = reply.Token!;
        return new AccessToken(
            token.Value,
            token.Id ?? $"sha256:{token.Value.Fingerprint()[..32]}",
            token.Scopes ?? reply.Scopes ?? (sent.Scopes.Count > 0 ? sent.Scopes : grant.Scopes),
            token.Audiences ?? sent.Audiences,
            now,
            token.ExpiresAt)
        {
            ScopesUnconfirmed = (token.Scopes ?? reply.Scopes) is null,
            AudiencesUnconfirmed = token.Audiences is null && sent.Audiences.Count > 0,
        };
    }

    /// <returns>Null if the token may be given out.</returns>
    public static TokenMismatch? Compare(
        AccessToken token, IssuedToken issued, Need need, ScopeSet allowed, ProviderPolicy policy)
    {
        var isOpaque = issued.Audiences is null;
        if (need.Scopes.Where(scope => !IsMet(scope)) is { Count: > 0 } lacking)
        {
            return new TokenMismatch(Reason.NeedRefused, $"lacks {Text.List(lacking)}");
        }

        var audiences = isOpaque ? AudienceSet.Empty : need.Audiences;
        if ((token.Audiences.Count > 0 || issued.HasUnreadableAudience) && !token.Audiences.Any(a => a.IsWildcard)
            && audiences.Except(token.Audiences).ToList() is { Count: > 0 } unmet)
        {
            var given = token.Audiences.Count > 0 ? $"the audience {Text.List(token.Audiences)}" : "no readable audience";
            return new TokenMismatch(Reason.TokenRejected, $"is for {given}, not {Text.List(unmet)}");
        }

        return policy.AllowBroaderTokens ? null : ExtraScopes(token, allowed, policy) ?? ExtraAudiences(token, audiences, policy);

        // A group shows in a claim of its own. A role or an identity shows nowhere, and is met by the login.
        bool IsMet(Scope scope) => policy.GrantsNothing(scope) || token.Scopes.Covers(scope)
            || (Selectors.IsGroup(scope) ? isOpaque || Selectors.IsIn(scope, issued.Groups) : policy.IsSelector(scope));
    }

    /// <summary>For a token that passed under other settings: true if these would not let it.</summary>
    public static bool IsTooBroad(AccessToken token, Need need, Entitlement login) => !login.Policy.AllowBroaderTokens
        && (ExtraScopes(token, login.Allowed(need), login.Policy)
            ?? (token.Audiences.Count > 0 ? ExtraAudiences(token, need.Audiences, login.Policy) : null)) is not null;

    /// <summary>No setting lets an unbound token pass for a bound one. An opaque token cannot show a binding.</summary>
    public static TokenMismatch? CompareNode(IssuedToken token, IPAddress? node) => node is null || node.Equals(token.Node)
        ? null
        : new TokenMismatch(Reason.TokenRejected, "is not bound to the node that was named") { IsUnbound = true };

    private static TokenMismatch? ExtraScopes(AccessToken token, ScopeSet allowed, ProviderPolicy policy) =>
        allowed.Count > 0
            && token.Scopes.Where(scope => !policy.GrantsNothing(scope) && !allowed.Covers(scope)) is { Count: > 0 } extra
            ? Broader($"it also has {Text.List(extra)}")
            : null;

    private static TokenMismatch? ExtraAudiences(AccessToken token, AudienceSet needed, ProviderPolicy policy) =>
        needed.Count == 0 || needed.Any(audience => audience.IsWildcard) ? null
        : token.Audiences.Count == 0 ? Broader($"it names no audience, so it is not confined to {needed}")
        : token.Audiences.Except([.. needed, .. policy.IgnoredAudiences]).ToList() is { Count: > 0 } extra
            ? Broader($"it is also for the audience {Text.List(extra)}")
            : null;

    private static TokenMismatch Broader(string how) =>
        new(Reason.TokenRejected, $"is broader than the need: {how}", IsBroader: true);
}
