namespace TokenManager.Testing;

/// <summary>
/// How INDIGO IAM reads scopes and audiences (its IamOAuth2RequestFactory, scope matchers and WLCGGroupHelper).
/// </summary>
internal static class IamRequests
{
    private const string GroupPrefix = "wlcg.groups:";

    /// <summary>IAM keeps scopes in sets, which lose the order of the request. Sorting stands for that.</summary>
    public static string[] Scopes(IssuerRequest request) => [.. request.Scopes.Distinct().Order(StringComparer.Ordinal)];

    /// <summary>A storage scope covers those whose text begins with it, and <c>wlcg.groups</c> covers each group.</summary>
    public static bool Covers(IEnumerable<string> allowed, string scope) => allowed.Any(may =>
        may == scope
        || (may.StartsWith("storage.", StringComparison.Ordinal) && scope.StartsWith(may, StringComparison.Ordinal))
        || (may == "wlcg.groups" && scope.StartsWith($"{GroupPrefix}/", StringComparison.Ordinal)));

    /// <summary>
    /// The audiences that a token request names, or none. Only the first value of one parameter is read. Once <c>resource</c>
    /// is used, by this request or by the login, only the login's resources are given.
    /// </summary>
    public static string[] Audiences(IssuerRequest request, string[] loginResources)
    {
        var resources = Words.Of(request["resource"]);
        if (resources.FirstOrDefault(resource => !resource.Contains("://", StringComparison.Ordinal)) is { } invalid)
        {
            throw IssuerErrorException.Json(400, "invalid_target", $"Not a valid URI: {invalid}");
        }

        var named = Words.Of(request["resource"] ?? request["aud"] ?? request["audience"]);
        return named is [] ? loginResources
            : request.IsExchange || (resources is [] && loginResources is []) ? named
            : named.Intersect(loginResources).ToArray() is [_, ..] granted ? granted
            : throw IssuerErrorException.Json(400, "invalid_target", "The requested resource was not originally granted");
    }

    /// <summary>
    /// A token has groups only if its own scopes ask for some: first those that they name, then the user's default ones.
    /// </summary>
    public static string[] Groups(string[] scopes, IReadOnlyList<string> usersGroups, string[] defaults) =>
        scopes.Any(scope => scope.StartsWith("wlcg.groups", StringComparison.Ordinal))
            ? [.. scopes.SelectMany(scope => scope == "wlcg.groups" ? defaults : usersGroups.Where(g => scope == GroupPrefix + g))
                .Union(defaults)]
            : [];
}
