namespace TokenManager.SciTokens;

/// <summary>What a valid token may do where, in the server's own paths.</summary>
internal sealed class PathRights
{
    private readonly TrustedIssuer issuer;
    private readonly List<(ScopePath Path, Permissions Permissions)> rights = [];

    // Scopes add up. Of group rules only the deepest counts, so those are listed deepest first.
    private readonly bool isByGroup;

    public PathRights(TokenClaims claims, TrustedIssuer issuer)
    {
        // WLCG profile, section 2.2.3: a capability of any kind overrides the groups.
        (this.issuer, isByGroup) = (issuer, issuer.GroupRules.Count > 0 && !claims.Scopes.Any(IsCapability));
        if (isByGroup)
        {
            var rules = issuer.BasePaths.SelectMany(root => issuer.GroupRules.Select(rule => (Root: root, Rule: rule)));
            foreach (var (root, rule) in rules.OrderByDescending(placed => placed.Rule.Path.Within(placed.Root).Depth))
            {
                var given = claims.Groups.Aggregate(Permissions.None, (sum, group) => sum | rule.Groups.GetValueOrDefault(group));
                Add(root, rule.Path, given);
            }

            return;
        }

        foreach (var scope in claims.Scopes.AsEnumerable().Where(scope => scope.Path is not null))
        {
            foreach (var root in issuer.BasePaths)
            {
                Add(root, scope.Path!, scope.Permissions);
            }
        }
    }

    public bool At(Permissions wanted, ScopePath path) => wanted != Permissions.None && (isByGroup
        ? rights.Find(right => right.Path.Covers(path)).Permissions.HasFlag(wanted)
        : rights.Exists(right => right.Permissions.HasFlag(wanted) && right.Path.Covers(path)));

    public bool Throughout(Permissions wanted, ScopePath path) =>
        At(wanted, path) && (!isByGroup || rights.TrueForAll(right => !path.Covers(right.Path) || At(wanted, right.Path)));

    public bool AnywhereIn(Permissions wanted, ScopePath path) =>
        issuer.BasePaths.Any(root => ScopePath.Root.Within(root).Covers(path))
        && (At(wanted, path)
            || rights.Exists(right => right.Permissions.HasFlag(wanted) && path.Covers(right.Path) && At(wanted, right.Path)));

    private static bool IsCapability(Scope scope) =>
        scope.Path is not null
        || scope.Name.StartsWith("storage.", StringComparison.Ordinal)
        || scope.Name.StartsWith("compute.", StringComparison.Ordinal);

    private void Add(ScopePath root, ScopePath path, Permissions permissions)
    {
        foreach (var limit in issuer.RestrictedPaths)
        {
            if ((limit.Covers(path) ? path : path.Covers(limit) ? limit : null) is { } common)
            {
                rights.Add((common.Within(root), permissions));
            }
        }
    }
}
