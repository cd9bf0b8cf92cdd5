using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>A request whose only purpose is to learn whether a login works. Its token is dropped.</summary>
/// <param name="IsEmpty">True if its token would give access to nothing.</param>
/// <param name="IsReal">True if a job would make the same request, or if there is no other that could be made.</param>
internal sealed record Probe(TokenAsk Ask, bool IsEmpty = false, bool IsReal = false);

/// <summary>Chooses what to probe a login with: never a token that writes, and never one that is meant for stage-out.</summary>
internal static class Probes
{
    private const int MostInARow = 4;
    private const int MostNeedsRead = 64;

    /// <summary>The scopes that are needed for stage-out, and that would pass for harmless because they do not write.</summary>
    public static List<Scope> StageOutReaders(IEnumerable<DeclaredNeed> needs) => [.. needs
        .Where(declared => declared.Phase == Phase.StageOut)
        .SelectMany(declared => declared.Need.Scopes)
        .Where(scope => !scope.Permissions.HasFlag(Permissions.Create))];

    /// <param name="needs">Those of the jobs that wait on the login. Only the first few are read.</param>
    /// <param name="stageOutReaders">Those of all the jobs.</param>
    /// <param name="refusesEmptyTokens">True to leave out the scopes that grant nothing.</param>
    /// <returns>The narrowest probe first. None if there is nothing harmless to ask for.</returns>
    public static IReadOnlyList<Probe> For(
        Entitlement login, IEnumerable<DeclaredNeed> needs, IReadOnlyCollection<Scope> stageOutReaders, bool refusesEmptyTokens)
    {
        var policy = login.Policy;
        var audiences = login.Audiences.ForProbe;
        // An issuer that takes no scope, or granted none, has only one kind of token.
        if (!policy.NarrowOnRefresh || login.Grant.Scopes.Count == 0)
        {
            return [new Probe(new TokenAsk(ScopeSet.Empty, audiences), IsReal: true)];
        }

        // Issuers often leave the login scopes out of their reply, although every login asks for them.
        var granted = login.Grant.Scopes.Where(policy.GrantsNothing).OrderBy(scope => scope.ToString() != "offline_access");
        var empty = refusesEmptyTokens ? [] : granted.Take(1).ToList();
        var unlisted = refusesEmptyTokens ? [] : policy.LoginScopes.Where(policy.GrantsNothing).Except(empty).Take(1);
        var real = needs.Take(MostNeedsRead).Where(declared => declared.Phase != Phase.StageOut).Select(declared => declared.Need)
            .Where(need => need is { Scopes.Count: > 0, IsBound: false } && need.Scopes.All(IsHarmless))
            .Where(need => login.Lacks(need.Scopes).Count == 0 && login.Audiences.Lacks(need).Count == 0)
            .Select(login.Ask)
            .FirstOrDefault(ask => ask.Scopes.Count > 0 && ask.Scopes.All(IsHarmless));
        List<Probe> all =
        [
            .. empty.Select(scope => new Probe(Only(scope), IsEmpty: true)),
            .. login.Readers.Where(IsHarmless).Take(1).Select(scope => new Probe(Only(scope), IsReal: Only(scope) == real)),
            .. real is null ? [] : new[] { new Probe(real, IsReal: true) },
            .. unlisted.Select(scope => new Probe(Only(scope), IsEmpty: true)),
            .. login.Readers.Where(IsHarmless).Skip(1).Take(MostInARow).Select(scope => new Probe(Only(scope))),
        ];
        return [.. all.DistinctBy(probe => probe.Ask).Take(MostInARow)];

        TokenAsk Only(Scope scope) => new(new ScopeSet([scope]), audiences);

        bool IsHarmless(Scope scope) =>
            !scope.Permissions.HasFlag(Permissions.Create)
            && (policy.GrantsNothing(scope) || !stageOutReaders.Any(scope.Covers));
    }
}
