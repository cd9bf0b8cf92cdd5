namespace TokenManager.Issuing.Policies;

/// <summary>
/// Each of these scopes at each of these audiences: what is asked for, allowed, granted or put in a token.
/// A wildcard is every audience.
/// </summary>
public sealed record Access(ScopeSet Scopes, IReadOnlyList<string> Audiences)
{
    public static IReadOnlyList<string> Anywhere { get; } = [WildcardAudience.SciTokens];

    public bool IsAnywhere => Audiences.Any(WildcardAudience.Is);

    public static bool IsAudience(string text) => text.Length is > 0 and <= 256 && text.All(c => c is > ' ' and <= '~');

    public bool Covers(Scope scope) => scope.GrantsNothing || Scopes.Covers(scope);

    public bool Covers(string audience) => IsAnywhere || Audiences.Contains(audience);

    public override string ToString() => $"{Scopes} at {(IsAnywhere ? "any audience" : string.Join(", ", Audiences))}";

    /// <summary>The intersection of the two sets. A wanted scope that is allowed in full keeps its spelling.</summary>
    internal static ScopeSet Common(ScopeSet wanted, ScopeSet allowed) => new(wanted.SelectMany(scope =>
        scope.GrantsNothing || allowed.Covers(scope) ? [scope] : allowed.SelectMany(limit => Overlap(scope, limit))));

    // The intersection of two path scopes: the deeper of their paths, with the lesser of their permissions.
    private static IEnumerable<Scope> Overlap(Scope wanted, Scope allowed) =>
        wanted.Path is null || allowed.Path is null
            ? []
            : new[] { wanted.At(allowed.Path), allowed.At(wanted.Path), allowed }
                .Where(scope => wanted.Covers(scope) && allowed.Covers(scope)).Take(1);
}
