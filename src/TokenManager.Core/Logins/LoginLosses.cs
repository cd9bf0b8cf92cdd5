using TokenManager.Core.Grants;
using TokenManager.SciTokens;

namespace TokenManager.Core.Logins;

/// <summary>Names what a login had and the one that replaces it has not.</summary>
internal static class LoginLosses
{
    /// <summary>What a request leaves out, while the owner can still give it up.</summary>
    public static IEnumerable<string> Foreseen(Entitlement before, RememberedRequest request)
    {
        var unasked = (before.Request?.Scopes ?? ScopeRequest.Empty).Without(IsAsked).Except(request.Scopes).ToList();

        // A request that is repeated in full brings what it brought before, named or not.
        var scopes = before.Request is not null && unasked.Count == 0
            ? []
            : unasked.Union(before.Access.Where(scope => !IsAsked(scope)).Select(scope => $"{scope}"));
        if (Describe(scopes, before.Grant.Audiences.Except(request.Audiences)) is { } lost)
        {
            yield return $"this login does not ask for {lost}, which your present one has. To keep that, start again with "
                + "--keep-granted";
        }

        bool IsAsked(Scope scope) => before.Policy.GrantsNothing(scope) || request.Scopes.Set.Covers(scope);
    }

    /// <summary>What a stored login lacks.</summary>
    public static IEnumerable<string> Found(CredentialRecord old, CredentialRecord now, ProviderPolicy policy)
    {
        var (before, after) = (Entitlement.Of(old, policy), Entitlement.Of(now, policy));
        var scopes = before.Chosen.Then(before.Access)
            .Without(scope => now.Grant.Scopes.Covers(scope) || after.Chosen.Set.Contains(scope));
        if (Describe(scopes, old.Grant.Audiences.Except(now.Grant.Audiences).Except(now.Grant.DefaultAudiences)) is { } lost)
        {
            yield return $"this login lacks {lost}, which the one before it had";
        }
    }

    // All are named, since the owner may have no other record of them.
    private static string? Describe(IEnumerable<string> scopes, IEnumerable<Audience> audiences) =>
        string.Join(", ", scopes.Concat(audiences.Select(audience => $"the audience {audience}"))) is { Length: > 0 } all
            ? Printable.Line(all, 4000)
            : null;
}
