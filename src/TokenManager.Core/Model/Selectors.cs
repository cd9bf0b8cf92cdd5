using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>
/// Scopes that choose a role, a group or an identity at a login, and that many issuers never grant back. Each is a name, alone
/// or followed by a colon and a value.
/// </summary>
internal static class Selectors
{
    private const string Groups = "wlcg.groups";
    private static readonly string[] Known = [Groups, "wlcg.capabilityset", "igwn.robot"];

    /// <summary>Asks for the user's default groups.</summary>
    public static Scope DefaultGroups { get; } = Scope.Parse(Groups);

    public static bool IsSelector(this ProviderPolicy policy, Scope scope) =>
        NameOf(scope) is var name && (Known.Contains(name) || policy.SelectorScopes.Contains(name));

    public static bool IsGroup(Scope scope) => NameOf(scope) == Groups;

    /// <summary>True if a token whose <c>wlcg.groups</c> claim is this one has what the group scope asks for.</summary>
    public static bool IsIn(Scope group, IReadOnlyList<string> claim) =>
        group == DefaultGroups ? claim.Count > 0 : claim.Contains(group.ToString()[(Groups.Length + 1)..]);

    /// <summary>True if one of the others takes its place: a login has one role and one identity, but many groups.</summary>
    public static bool IsReplaced(this ProviderPolicy policy, Scope scope, ScopeSet others) =>
        policy.IsSelector(scope) && !IsGroup(scope) && !others.Contains(scope)
        && others.Any(other => NameOf(other) == NameOf(scope));

    private static string NameOf(Scope scope) => scope.ToString().Split(':', 2)[0];
}
