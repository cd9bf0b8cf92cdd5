using System.Text.RegularExpressions;

namespace TokenManager.Issuing.Policies;

/// <summary>The scopes that ask for the claim <c>wlcg.groups</c>, by section 3.1 of the WLCG profile.</summary>
public static partial class WlcgGroups
{
    private const string Prefix = "wlcg.groups:";

    /// <summary>Asks for the subject's default groups.</summary>
    public static Scope Defaults { get; } = Scope.Parse("wlcg.groups");

    public static bool AreAskedBy(Scope scope) => scope == Defaults || NamedBy(scope) is not null;

    /// <returns>Null unless the scope asks for one group.</returns>
    public static string? NamedBy(Scope scope) =>
        scope.Name.StartsWith(Prefix, StringComparison.Ordinal) ? scope.Name[Prefix.Length..] : null;

    /// <summary>The groups that the scopes ask for. If they ask for any, the default groups are always among them.</summary>
    /// <param name="order">Scopes as they were asked for, since a service may take the first group for the primary one.</param>
    public static IReadOnlyList<string> Select(ScopeSet scopes, IEnumerable<Scope> order, IReadOnlyList<string> defaults) =>
        order.Concat(scopes).Where(scope => AreAskedBy(scope) && scopes.Contains(scope)).ToList() is [_, ..] asked
            ? [.. asked.Append(Defaults).SelectMany(scope => NamedBy(scope) is { } group ? [group] : defaults).Distinct()]
            : [];

    /// <summary>The scopes that a rule gives by having these default groups.</summary>
    internal static IEnumerable<Scope> ScopesFor(IReadOnlyList<string> defaults) =>
        defaults is [] ? [] : defaults.Select(group => Scope.Parse(Prefix + group)).Append(Defaults);

    internal static bool IsName(string text) => text.Length <= 256 && Name().IsMatch(text);

    [GeneratedRegex(@"^(/[a-zA-Z0-9][a-zA-Z0-9_.-]*)+\z")]
    private static partial Regex Name();
}
