using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>A request whose only purpose is to learn whether a login works. Its token is dropped.</summary>
/// <param name="IsEmpty">True if its token would give access to nothing.</param>
/// <param name="IsReal">True if a job would make the same request, or if there is no other that could be made.</param>
internal sealed record Probe(TokenAsk Ask, bool IsEmpty = false, bool IsReal = false);

/// <summary>Chooses what to probe a login with: never a token that writes, and never one that is meant for stage-out.</summary>
internal static class Probes
{
    private const int MostInARow = 4;

    /// <param name="needs">Those of the jobs that wait on the login.</param>
    /// <param name="refusesEmptyTokens">True to leave out the scopes that grant nothing.</param>
    /// <returns>The least first. None where there is no login that could lapse, or nothing harmless to ask for.</returns>
    public static IReadOnlyList<Probe> For(Entitlement login, IEnumerable<DeclaredNeed> needs, bool refusesEmptyTokens)
    {
        var policy = login.Policy;
        var audiences = login.Audiences.ForProbe;
        if (policy.SignsItself)
        {
            return [];
        }

        // An issuer that takes no scope, or granted none, has only one kind of token.
        if (!policy.NarrowOnRefresh || login.Grant.Scopes.Count == 0)
        {
            return [new Probe(new TokenAsk(ScopeSet.Empty, audiences), IsReal: true)];
        }

        var byStageOut = needs.ToLookup(declared => declared.Phase == Phase.StageOut, declared => declared.Need);
        var stageOut = byStageOut[true].SelectMany(need => need.Scopes).Where(scope => !policy.GrantsNothing(scope)).ToHashSet();

        // Issuers often leave the login scopes out of their reply, although every login asks for them.
        var granted = login.Grant.Scopes.Where(policy.GrantsNothing).OrderBy(scope => scope.ToString() != "offline_access");
        var empty = refusesEmptyTokens ? [] : granted.Take(1).ToList();
        var unlisted = refusesEmptyTokens ? [] : policy.LoginScopes.Where(policy.GrantsNothing).Except(empty).Take(1);
        var real = byStageOut[false]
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

        bool IsHarmless(Scope scope) => !scope.Permissions.HasFlag(Permissions.Create) && !stageOut.Any(scope.Covers);
    }
}

/// <summary>One login's probes, and which of them worked last. Guarded by its account's lock.</summary>
internal sealed class ProbeList
{
    private (long Jobs, Grant? Grant, ProviderPolicy? Policy, bool RefusesEmptyTokens) madeFor;
    private IReadOnlyList<Probe> probes = [];

    public TokenAsk? Working { get; set; }

    /// <summary>In the order in which to try them. Choosing them reads every job's needs, so the choice is kept.</summary>
    public List<Probe> Current(AccountState account, CredentialRecord record, Provider provider)
    {
        var now = (account.Jobs.Version, record.Grant, provider.Policy, provider.RefusesEmptyTokens);
        if (now != madeFor)
        {
            madeFor = now;
            probes = record.RefreshToken is null
                ? []
                : Probes.For(Entitlement.Of(record, now.Policy), account.Jobs.NeedsOf(record.Key), now.RefusesEmptyTokens);
        }

        return [.. probes.OrderBy(probe => probe.Ask != Working)];
    }
}
