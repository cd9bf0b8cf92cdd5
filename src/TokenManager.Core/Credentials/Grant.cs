using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>
/// What a login was granted, and so what may be asked for. Nothing outside it ever is: some issuers spend the refresh token
/// on a refusal.
/// </summary>
/// <param name="Audiences">Those named at login.</param>
/// <param name="DefaultAudiences">Those that the issuer gave when none was named.</param>
public sealed record Grant(ScopeSet Scopes, IReadOnlyList<Audience> Audiences, IReadOnlyList<Audience> DefaultAudiences)
{
    public static Grant None { get; } = new(ScopeSet.Empty, [], []);

    /// <summary>The scopes that give access to something.</summary>
    internal ScopeSet Access(ProviderPolicy policy) => Scopes.Where(scope => !policy.GrantsNothing(scope));

    /// <summary>The needed scopes that cannot be asked for.</summary>
    internal ScopeSet Lacks(ScopeSet needed, ProviderPolicy policy) =>
        needed.Where(scope => !policy.GrantsNothing(scope) && Spell(scope, policy) is null);

    /// <summary>Where the issuer takes no audience there is nothing to ask for, and the token itself decides.</summary>
    internal bool Covers(Audience? audience, ProviderPolicy policy) =>
        audience is null || !policy.TakesAudience || policy.SignsItself
        || Audiences.Contains(audience) || DefaultAudiences.Contains(audience);

    /// <summary>What to ask the issuer for, to meet a need that this grant covers.</summary>
    internal TokenAsk Ask(Need need, ProviderPolicy policy) => new(
        need.Scopes.Count == 0 ? Access(policy) : new ScopeSet(need.Scopes.Select(scope => Spell(scope, policy)).OfType<Scope>()),
        Ask(need.Audience, policy));

    /// <summary>
    /// The least that a probe can ask for: a scope that grants nothing, else the narrowest that only reads.
    /// Null if every choice would be a write token or a stage-out token, and where there is no login that could lapse.
    /// </summary>
    internal TokenAsk? Least(ProviderPolicy policy, Func<Scope, bool> avoid)
    {
        var least = Scopes.Where(policy.GrantsNothing).OrderBy(scope => scope.ToString() != "offline_access")
            .Concat(
                Access(policy)
                    .Where(scope => !scope.Permissions.HasFlag(Permissions.Create))
                    .OrderByDescending(scope => scope.Path?.Depth ?? -1))

            // Issuers often leave these out of their reply, although every login asks for them.
            .Concat(policy.LoginScopes.Where(policy.GrantsNothing))
            .FirstOrDefault(scope => !avoid(scope));

        // An issuer that takes no scope, or granted none, has only one kind of token.
        return policy.SignsItself ? null
            : !policy.NarrowOnRefresh || Scopes.Count == 0 ? new TokenAsk(ScopeSet.Empty, Ask(audience: null, policy))
            : least is null ? null
            : new TokenAsk(new ScopeSet([least]), Ask(audience: null, policy));
    }

    private AudienceSet Ask(Audience? audience, ProviderPolicy policy) =>
        (policy.SignsItself ? audience : !policy.TakesAudience || Audiences.Count == 0 ? null : audience ?? Audiences[0]) is { } one
            ? new([one])
            : AudienceSet.Empty;

    // Issuers match scopes by their text, so a need in one profile's spelling is asked for in the grant's.
    private Scope? Spell(Scope needed, ProviderPolicy policy)
    {
        var covering = Scopes.Where(granted => granted.Covers(needed))
            .OrderBy(granted => granted != needed)
            .ThenBy(granted => granted.Permissions != needed.Permissions)
            .ThenByDescending(granted => granted.Path?.Depth);
        return policy.SignsItself ? needed : covering
            .Select(granted => policy.NarrowPaths && granted.Path != needed.Path ? granted.At(needed.Path!) : granted)
            .FirstOrDefault(asked => policy.AllowBroaderTokens || needed.Covers(asked));
    }
}
