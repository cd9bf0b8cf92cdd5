using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Carries an <see cref="Access"/> out of a request, and in and out of the principal that OpenIddict stores.</summary>
internal static class AccessParameters
{
    private const int MaxScopes = 100;
    private const int MaxAudiences = 20;

    /// <summary>What the request names; either part may be empty. A malformed one is rejected, and gives null.</summary>
    public static Access? ReadAccess(this BaseValidatingContext context, OpenIddictRequest request)
    {
        if (!ScopeSet.TryParseClaim(request.Scope ?? "", out var scopes, out var problem))
        {
            context.Reject(Errors.InvalidScope, problem);
            return null;
        }

        if (scopes.Count > MaxScopes || scopes.Any(scope => scope.Name.StartsWith("aud:", StringComparison.Ordinal)))
        {
            context.Reject(Errors.InvalidScope, $"Name at most {MaxScopes} scopes, and audiences by resource or audience.");
            return null;
        }

        var audiences = (request.Resources ?? []).Concat(request.Audiences ?? [])
            .SelectMany(value => value?.Split(' ', StringSplitOptions.RemoveEmptyEntries) ?? []).Distinct().ToList();
        if (audiences.Count > MaxAudiences || !audiences.All(Access.IsAudience))
        {
            context.Reject(Errors.InvalidTarget, $"Name at most {MaxAudiences} audiences, each of up to 256 ASCII characters.");
            return null;
        }

        return new(scopes, audiences);
    }

    /// <summary>What a login asks for. With no audience named, it asks for all that may be had.</summary>
    public static Access? ReadWanted(this BaseValidatingContext context, OpenIddictRequest request)
    {
        if (string.IsNullOrWhiteSpace(request.Scope))
        {
            context.Reject(Errors.InvalidScope, "Name the scopes that are wanted.");
            return null;
        }

        var named = context.ReadAccess(request);
        return named is { Audiences: [] } ? named with { Audiences = Access.Anywhere } : named;
    }

    /// <summary>Of a request that <see cref="ReadAccess"/> has accepted, the scopes that ask for groups, in its order.</summary>
    public static IEnumerable<Scope> GroupOrder(this OpenIddictRequest request) =>
        (request.Scope ?? "").Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(Scope.Parse)
            .Where(WlcgGroups.AreAskedBy).Distinct();

    public static Access GetAccess(this ClaimsPrincipal principal) =>
        new(new ScopeSet(principal.GetScopes().Select(Scope.Parse)), principal.GetResources());

    public static ClaimsPrincipal SetAccess(this ClaimsPrincipal principal, Access access) =>
        principal.SetScopes(access.Scopes.Select(scope => scope.ToString())).SetResources(access.Audiences);
}
