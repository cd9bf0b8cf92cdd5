namespace TokenManager.Issuing.Policies;

/// <summary>All that one subject may have. One rule's scopes are never combined with another rule's audiences.</summary>
public sealed class Allowance(IReadOnlyList<Finding> findings)
{
    private readonly List<Access> given = [.. findings.Where(finding => finding.Applies).Select(finding => finding.Access)];

    public IReadOnlyList<Finding> Findings => findings;

    /// <summary>A request for every scope that any rule gives.</summary>
    public Access Everything => new(new(given.SelectMany(access => access.Scopes)), Access.Anywhere);

    /// <summary>An allowance of exactly this access, for use where there is no policy file.</summary>
    public static Allowance Of(Access access, IReadOnlyList<string>? defaultGroups = null) =>
        new([new("", true, "", access, []) { DefaultGroups = defaultGroups ?? [] }]);

    /// <summary>The groups in a token with that access. A default group must be given at all its audiences.</summary>
    /// <param name="order">Scopes as they were asked for.</param>
    public IReadOnlyList<string> GroupsFor(Access access, IEnumerable<Scope> order)
    {
        var applying = findings.Where(finding => finding.Applies).ToList();
        var defaults = applying.SelectMany(finding => finding.DefaultGroups).Where(group => access.Audiences.All(audience =>
            applying.Any(finding => finding.DefaultGroups.Contains(group) && finding.Access.Covers(audience))));
        return WlcgGroups.Select(access.Scopes, order, [.. defaults]);
    }

    /// <summary>The allowed part of the wanted access that fits in one token. Null if that part gives no access.</summary>
    public Access? Limit(Access wanted)
    {
        var audiences = wanted.IsAnywhere ? given.SelectMany(access => access.Audiences) : wanted.Audiences;
        var offers = audiences.Distinct().Where(audience => given.Any(access => access.Covers(audience)))
            .Select(audience => (Audience: audience, Scopes: Access.Common(wanted.Scopes, At(audience))))
            .Where(offer => IsOfUse(offer.Scopes)).ToList();
        if (offers is [])
        {
            return null;
        }

        // If audiences are named, prefer the scopes that are allowed at all of them. Otherwise prefer the widest scopes.
        var scopes = offers.Select(offer => offer.Scopes).Aggregate(Access.Common);
        if (wanted.IsAnywhere || !IsOfUse(scopes))
        {
            scopes = offers.Select(offer => offer.Scopes).Aggregate((best, next) => best.All(next.Covers) ? next : best);
        }

        var access = new Access(scopes, [.. offers.Where(offer => scopes.All(offer.Scopes.Covers)).Select(o => o.Audience)]);
        return access.IsAnywhere ? access with { Audiences = Access.Anywhere } : access;

        bool IsOfUse(ScopeSet offered) => !offered.All(s => s.GrantsNothing) || wanted.Scopes.All(s => s.GrantsNothing);
    }

    /// <summary>
    /// Decides a token under a grant. Named scopes and audiences are given in full or refused. Where the request names none, the
    /// token gets all that both the grant and the policy allow.
    /// </summary>
    public Decision Narrow(Access grant, Access named)
    {
        if (Limit(grant) is null)
        {
            return new(null, Denial.Grant, $"Nothing of the grant is allowed now. {Objections(grant, null).FirstOrDefault()}");
        }

        if (named.Scopes.FirstOrDefault(scope => !grant.Covers(scope)) is { } outside)
        {
            return new(null, Denial.Scope, $"The grant does not cover {outside}.");
        }

        if (named.Audiences.FirstOrDefault(audience => !grant.Covers(audience)) is { } elsewhere)
        {
            return new(null, Denial.Audience, $"The grant does not cover the audience {elsewhere}.");
        }

        var wanted = new Access(
            named.Scopes.Count > 0 ? named.Scopes : grant.Scopes, named.Audiences.Count > 0 ? named.Audiences : grant.Audiences);
        var access = Limit(wanted);
        return access is not null && named.Scopes.All(access.Covers) && named.Audiences.All(access.Covers) ? new(access)
            : named.Scopes.FirstOrDefault(scope => !Everything.Covers(scope)) is { } lost ? new(null, Denial.Scope, WhyNot(lost))
            : new(null, Denial.Audience, "The policy does not allow all of those scopes at all of those audiences.");
    }

    /// <summary>Decides a token that needs no user's consent, so that only the policy limits it.</summary>
    public Decision Give(Access named) =>
        named.Scopes.FirstOrDefault(scope => !Everything.Covers(scope)) is { } scope ? new(null, Denial.Scope, WhyNot(scope))
        : given is [] ? new(null, Denial.Grant, "No rule applies.")
        : Narrow(Everything, named);

    /// <summary>A sentence for each thing that was wanted and is not in the grant.</summary>
    public IEnumerable<string> Objections(Access wanted, Access? grant) =>
        wanted.Scopes.Where(scope => !scope.GrantsNothing && grant?.Covers(scope) != true).Select(WhyNot).Concat(
            wanted.Audiences.Where(audience => grant?.Covers(audience) == false && !WildcardAudience.Is(audience))
                .Select(audience => $"No rule gives this access at {audience}."))
            .Concat(grant is null && wanted.Scopes.All(s => s.GrantsNothing) ? ["No rule gives any access there."] : []);

    private string WhyNot(Scope scope)
    {
        var overlapping = findings.Where(finding => Access.Common(new([scope]), finding.Access.Scopes).Count > 0).ToList();
        var mine = overlapping.FindAll(finding => finding.Applies);
        return mine.Find(finding => finding.Access.Covers(scope)) is { } whole
                ? $"{scope} is allowed only at {string.Join(", ", whole.Access.Audiences)}."
            : mine.Count > 0 && !overlapping.Any(finding => finding.Access.Covers(scope))
                ? $"Of {scope}, only {Access.Common(new([scope]), Everything.Scopes)} is allowed."
            : overlapping.Where(f => !f.Applies).OrderBy(f => !f.Access.Covers(scope)).FirstOrDefault() is { } theirs
                ? $"{(mine is [] ? "" : "The rest of ")}{scope} is given by the rule {theirs.Rule}, but {theirs.Why}."
            : $"No rule gives {scope}.";
    }

    private ScopeSet At(string audience) => new(given.Where(access => access.Covers(audience)).SelectMany(a => a.Scopes));
}
