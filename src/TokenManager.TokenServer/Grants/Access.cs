using TokenManager.SciTokens;

namespace TokenManager.TokenServer;

/// <summary>Scopes at audiences: what is asked for, allowed, granted or put in a token. A wildcard is every audience.</summary>
internal sealed record Access(ScopeSet Scopes, IReadOnlyList<string> Audiences)
{
    public static bool IsAudience(string text) => text.Length is > 0 and <= 256 && text.All(c => c is > ' ' and <= '~');

    public bool Covers(Scope scope) => scope.GrantsNothing || Scopes.Covers(scope);

    public bool Covers(string audience) => Audiences.Any(held => held == audience || WildcardAudience.Is(held));

    /// <summary>The part of this that the limit covers too, or null if that is of no use.</summary>
    public Access? Within(Access limit)
    {
        var scopes = new ScopeSet(Scopes.SelectMany(s => limit.Covers(s) ? [s] : limit.Scopes.SelectMany(l => Overlap(s, l))));
        var audiences = Audiences.SelectMany(a => limit.Covers(a) ? [a] : WildcardAudience.Is(a) ? limit.Audiences : []).ToList();
        var lostEveryScope = scopes.All(s => s.GrantsNothing) && !Scopes.All(s => s.GrantsNothing);
        return lostEveryScope || audiences is [] ? null : new(scopes, [.. audiences.Distinct()]);
    }

    // The deeper path with the lesser permissions, in the wanted scope's spelling if that will do.
    private static IEnumerable<Scope> Overlap(Scope wanted, Scope allowed) =>
        wanted.Path is null || allowed.Path is null
            ? []
            : new[] { wanted.At(allowed.Path), allowed.At(wanted.Path), allowed }
                .Where(scope => wanted.Covers(scope) && allowed.Covers(scope)).Take(1);
}
