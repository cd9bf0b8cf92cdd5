using TokenManager.Core.Grants;

namespace TokenManager.Core.Logins;

/// <summary>Chooses a login's audiences so that every declared job keeps its own.</summary>
internal static class LoginAudiences
{
    /// <returns>All that the login names, and those of them that stand for the issuer's default.</returns>
    public static (IReadOnlyList<Audience> All, IReadOnlyList<Audience> Defaults) Choose(
        LoginRequest request,
        Entitlement before,
        List<Need> needs,
        IReadOnlyList<RefusedNeed> refused,
        bool keepsAll,
        bool jobsElsewhere)
    {
        var (rules, grant) = (before.Audiences, before.Grant);
        var refusedAudiences = refused.SelectMany(r => r.Need.Audiences).ToHashSet();
        var old = before.Request?.Audiences ?? grant.Audiences;
        var isBare = request is { Scopes.Count: 0, Audiences.Count: 0 };

        // A job that was added before any login, or by 1.0.0, gets the login's first audience. So that one stays first.
        var followsFirst = needs.Exists(need => need is { Audiences.Count: 0, ImpliedAudiences: null });
        var all = (isBare || keepsAll || followsFirst ? old : [])
            .Concat(request.Audiences)
            .Concat(needs.SelectMany(MustBeNamed))
            .Distinct().Take(Need.MaxScopes).ToList();
        if (all.Count == 0 || (request.Audiences.Count + old.Count == 0 && all.TrueForAll(grant.DefaultAudiences.Contains)))
        {
            return ([], []);
        }

        var defaultIsFirst = followsFirst && grant.Audiences.Count == 0;
        var defaultIsUsed = !rules.NeedNoLogin && (jobsElsewhere || needs.Exists(need => need.ImpliedAudiences is { Count: 0 }));
        var defaults = before.Policy.TakesAudience && (defaultIsFirst || defaultIsUsed) ? grant.DefaultAudiences : [];
        return ([.. defaultIsFirst ? defaults.Union(all) : all.Union(defaults)], defaults);

        IEnumerable<Audience> MustBeNamed(Need need) => rules.NeedNoLogin || !before.Policy.TakesAudience
            ? []
            : (need.Audiences.Count > 0 ? need.Audiences : need.ImpliedAudiences ?? AudienceSet.Empty).Where(audience =>
                !rules.AreFree || grant == Grant.None || old.Contains(audience) || refusedAudiences.Contains(audience));
    }
}
