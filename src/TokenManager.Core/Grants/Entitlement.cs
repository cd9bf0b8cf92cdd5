using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>
/// What a login lets the daemon ask its issuer for. Nothing else ever is asked for: some issuers spend the refresh token on a
/// refusal.
/// </summary>
/// <param name="request">Null if what the login asked for is not known.</param>
internal class Entitlement(Grant grant, RememberedRequest? request, ProviderPolicy policy, AudienceRules audiences)
{
    public Grant Grant => grant;

    public RememberedRequest? Request => request;

    public ProviderPolicy Policy => policy;

    public AudienceRules Audiences => audiences;

    /// <summary>The granted scopes that give access to something.</summary>
    public ScopeSet Access => grant.Scopes.Where(scope => !policy.GrantsNothing(scope));

    /// <summary>The granted scopes that do not write, the narrowest first.</summary>
    public IEnumerable<Scope> Readers => Access
        .Where(scope => !scope.Permissions.HasFlag(Permissions.Create) && !policy.IsSelector(scope))
        .OrderByDescending(scope => scope.Path?.Depth ?? -1);

    /// <summary>The scopes by which the login chose its role, its groups or its identity.</summary>
    public ScopeRequest Chosen => ScopeRequest.Of((request?.Scopes.InOrder ?? [.. grant.Scopes]).Where(policy.IsSelector));

    /// <param name="record">Null where there is no login.</param>
    public static Entitlement Of(CredentialRecord? record, ProviderPolicy policy) =>
        CredentialKind.Of(record?.Flow ?? policy.Flow, policy).Entitle(record?.Grant ?? Grant.None, record?.Request, policy);

    /// <summary>What a login would be entitled to, if it had this grant and its request were not known.</summary>
    public static Entitlement Supposing(Grant grant, ProviderPolicy policy) =>
        CredentialKind.Of(policy.Flow, policy).Entitle(grant, null, policy);

    /// <summary>The needed scopes that cannot be had.</summary>
    public ScopeSet Lacks(ScopeSet needed) => needed.Where(Lacks);

    public virtual bool Lacks(Scope needed) => !policy.GrantsNothing(needed) && Spell(needed) is null && !WasChosen(needed);

    /// <summary>What to ask the issuer for, to meet a need that the login covers.</summary>
    public virtual TokenAsk Ask(Need need) => IsWholeGrant(need)
        ? new(Access, Audiences.Ask(need)) { First = Groups(request?.Scopes ?? ScopeRequest.Empty) }
        : new(Spelled(need).Union(Companions(need)), Audiences.Ask(need)) { First = need.GroupOrder };

    /// <summary>The most that a token for the need may allow. No scopes means that nothing is known to hold it to.</summary>
    public virtual ScopeSet Allowed(Need need) => IsWholeGrant(need) ? grant.Scopes : need.Scopes.Union(Companions(need));

    /// <summary>True if a token that was obtained under earlier settings may still be served.</summary>
    public virtual bool KeepsAfterReload(AccessToken token, Need need) => !TokenCheck.IsTooBroad(token, need, this);

    // A single group has no order to keep.
    private static ScopeRequest Groups(ScopeRequest scopes) =>
        scopes.InOrder.Where(Selectors.IsGroup).ToList() is { Count: > 1 } groups ? ScopeRequest.Of(groups) : ScopeRequest.Empty;

    // A need that names only the login's role means all that the role brought.
    private bool IsWholeGrant(Need need) =>
        need.Scopes.All(scope => policy.IsSelector(scope) && !Selectors.IsGroup(scope) && Spell(scope) is null);

    private bool WasRequested(Scope scope) => request?.Scopes.Set.Contains(scope) == true;

    private bool WasChosen(Scope scope) => Selectors.IsGroup(scope) && grant.Groups.Count > 0
        ? Selectors.IsIn(scope, grant.Groups)
        : policy.IsSelector(scope) && WasRequested(scope);

    private ScopeSet Spelled(Need need) => new(
        need.Scopes.Select(scope => Spell(scope) ?? (Selectors.IsGroup(scope) && WasRequested(scope) ? scope : null))
            .OfType<Scope>());

    // What must be asked for beside a need's groups, for the issuer to give a token that shows them.
    private IEnumerable<Scope> Companions(Need need)
    {
        if (!need.Scopes.Any(Selectors.IsGroup))
        {
            yield break;
        }

        var spelled = Spelled(need);
        if (need.Scopes.Any(scope => Selectors.IsGroup(scope) && !spelled.Contains(scope))
            && grant.Scopes.Contains(Selectors.DefaultGroups))
        {
            yield return Selectors.DefaultGroups;
        }

        var hasAccess = spelled.Any(scope => !policy.GrantsNothing(scope) && !policy.IsSelector(scope));
        if (!hasAccess && policy.RefusesEmptyTokens && Readers.FirstOrDefault() is { } reader)
        {
            yield return reader;
        }
    }

    // Issuers match scopes by their text, so a need in one profile's spelling is asked for in the grant's.
    private Scope? Spell(Scope needed) => grant.Scopes
        .Where(granted => granted.Covers(needed))
        .OrderBy(granted => granted != needed)
        .ThenBy(granted => granted.Permissions != needed.Permissions)
        .ThenByDescending(granted => granted.Path?.Depth)
        .Select(granted => policy.NarrowPaths && granted.Path != needed.Path ? granted.At(needed.Path!) : granted)
        .FirstOrDefault(asked => policy.AllowBroaderTokens || needed.Covers(asked));
}
