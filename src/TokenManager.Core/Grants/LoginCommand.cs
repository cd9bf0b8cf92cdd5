using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>Writes the command that mends a login, fit to be pasted into a shell.</summary>
internal static class LoginCommand
{
    // A remedy travels in a gRPC trailer and in a scheduler's hold reason, and both are small.
    private const int MaxLength = 1000;

    /// <summary>A login that restores all that the present one has, and adds what the needs lack.</summary>
    /// <param name="selectors">Those to name if the request is not known.</param>
    /// <param name="audiences">Those to add.</param>
    public static string For(
        CredentialKey key, Entitlement login, ScopeRequest selectors, List<Need> needs, List<Audience> audiences)
    {
        var lacking = ScopeRequest.Of(needs.SelectMany(need => need.ScopesInOrder.InOrder).Where(login.Lacks));
        var added = lacking.Without(scope => login.Request?.Scopes.Set.Contains(scope) == true);
        var additions = Options(added, audiences.Except(login.Request?.Audiences ?? []));
        var relative = additions.Length == 0 ? Start(key) : $"{Start(key)} --keep-granted{additions}";
        var spelledOut = Start(key) + Options(
            selectors.Without(scope => login.Policy.IsReplaced(scope, lacking.Set))
                .Then(login.Access.Where(scope => !login.Policy.IsSelector(scope)).Union(lacking.Set.Where(IsUnordered)))
                .Then(lacking),
            login.Grant.Audiences.Concat(audiences));
        return login.Request is null && spelledOut.Length <= MaxLength ? $"run: {spelledOut}"
            : relative.Length <= MaxLength ? $"run: {relative}"
            : $"log in with {Start(key)} --keep-granted and name the scopes, which are too many to show here. Those of your "
                + "jobs are added by themselves";

        bool IsUnordered(Scope scope) => !login.Policy.IsSelector(scope);
    }

    /// <summary>A first login: the role's request, and what the needs lack beside it.</summary>
    public static string ForRole(
        CredentialKey key, RememberedRequest role, ProviderPolicy policy, List<Need> needs, IEnumerable<Audience> audiences)
    {
        // What a capability set or a pathless scope brings is not known until the issuer says.
        var isOpen = role.Scopes.Count > role.Scopes.Set.Count
            || role.Scopes.Set.Any(scope => policy.IsSelector(scope) && !Selectors.IsGroup(scope));
        var supposed = Entitlement.Supposing(new Grant(role.Scopes.Set, [], []), policy);
        var lacking = needs.SelectMany(need => need.ScopesInOrder.InOrder).Where(scope => !isOpen && supposed.Lacks(scope));
        var additions = Options(ScopeRequest.Of(lacking), audiences.Except(role.Audiences));
        return additions.Length == 0 && key.Name == Name.Default
            ? $"run: {Start(key)}"
            : $"run: tokenctl login {key.Provider} --role {key.Name}{(additions.Length <= MaxLength ? additions : "")}";
    }

    /// <summary>A login that asks for all that this one did, for when its request has been forgotten.</summary>
    public static string Again(CredentialKey key, Entitlement login) =>
        login.Request is { } request
        && Start(key) + Options(request.Scopes, request.Audiences) is { Length: <= MaxLength } command
            ? $"run: {command}"
            : For(key, Entitlement.Supposing(login.Grant, login.Policy), login.Chosen, [], []);

    public static string Start(CredentialKey key) => $"tokenctl login {Arguments(key)}";

    public static string Arguments(CredentialKey key) =>
        key.Name == Name.Default ? $"{key.Provider}" : $"{key.Provider} --name {key.Name}";

    public static string Options(ScopeRequest scopes, IEnumerable<Audience> audiences) =>
        (scopes.Count > 0 ? $" --scope {Quote($"{scopes}")}" : "")
        + string.Concat(audiences.Distinct().Select(audience => $" --audience {Quote($"{audience}")}"));

    private static string Quote(string text) => Printable.ShellWord(text, preferDoubleQuotes: true);
}
