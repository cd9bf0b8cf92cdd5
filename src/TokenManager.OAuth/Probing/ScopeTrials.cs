namespace TokenManager.OAuth.Probing;

/// <summary>Finds out whether, and how, an issuer gives a token with less than its login has.</summary>
/// <param name="whole">A token with all of the login's scopes.</param>
/// <param name="loginScopes">The provider's scopes for every login, such as openid.</param>
internal sealed class ScopeTrials(
    ThrowawayLogin login, ProbeReport report, ProbedToken whole, ScopeSet granted, ScopeSet loginScopes)
{
    private const string MoreScopes = "probe again, and give --scope two scopes with paths that you may have";
    private const int MaxSubPaths = 3;

    private static readonly ScopeSet OfflineAccess = ScopeSet.Parse("offline_access");

    // Prefer scopes with a path, and among those the read scopes, since they give a trial's token the least access.
    private readonly List<Scope> access =
        [.. granted.Where(scope => !scope.GrantsNothing && !loginScopes.Contains(scope))
            .OrderBy(scope => scope.Path is null).ThenBy(scope => !scope.Permissions.HasFlag(Permissions.Read))];

    private ProbedSettings Settings => report.Settings;

    /// <summary>One of the login's scopes, and another that a token for the first must lack.</summary>
    private (Scope Kept, Scope Dropped)? Pair =>
        access is [var kept, ..] && access.Find(scope => !kept.Covers(scope)) is { } dropped ? (kept, dropped) : null;

    public async Task NarrowingAsync()
    {
        if (Pair is not var (kept, dropped))
        {
            var has = access is [] ? "no scope that gives access" : $"only {access[0]}";
            report.Warn($"not tried, because the login has {has}", MoreScopes);
            return;
        }

        var reply = await RefreshAsync(kept);
        if (reply.Token is null && !login.HasEnded && loginScopes.Contains(OfflineAccess.Single()))
        {
            // Some releases of Keycloak refuse to narrow an offline token unless this is repeated.
            Settings.RefreshScopes = OfflineAccess;
            reply = await RefreshAsync(kept);
            Settings.RefreshScopes = reply.Token is null ? null : OfflineAccess;
        }

        var problem = ProblemWith(reply, kept, dropped);
        if (problem is null && (await RefreshAsync(dropped)).Token?.Scopes?.Covers(dropped) != true)
        {
            problem = $"narrows the refresh token too, which then cannot give {dropped}";
        }

        Settings.NarrowOnRefresh = problem is null;
        if (problem is not null)
        {
            report.Warn($"a refresh for {kept} {problem}");
            return;
        }

        report.Ok($"a refresh for {kept} gives a token without {dropped}");
        NoteAddedScopes(reply.Token!, kept);
    }

    public async Task ExchangeAsync()
    {
        if (Pair is not var (kept, dropped))
        {
            report.Warn("not tried, because the login has too few scopes", MoreScopes);
            return;
        }

        var reply = await login.ExchangeAsync(whole, kept);
        var problem = ProblemWith(reply, kept, dropped);
        var needed = Settings.NarrowOnRefresh != true;
        (Settings.TokenExchange, Settings.AllowBroaderTokens) = (needed && problem is null, needed && problem is not null);
        var message = $"an exchange for {kept} {problem ?? $"gives a token without {dropped}"}";
        if (Settings.AllowBroaderTokens == true)
        {
            report.Warn(
                $"{message}. Nothing narrows a token, so with allow_broader_tokens every phase gets all that its login has",
                "to keep phases apart, remove that setting, and have users log in once for each need, with --name");
            return;
        }

        report.Ok(needed ? message : $"{message}; it is not needed, since a refresh narrows");
        if (needed)
        {
            NoteAddedScopes(reply.Token!, kept);
        }
    }

    public async Task SubPathAsync()
    {
        var parents = access.Where(scope => scope.Path is not null).DistinctBy(scope => scope.Name).Take(MaxSubPaths).ToList();
        if (parents is [])
        {
            report.Warn("not tried, because the login has no scope with a path", MoreScopes);
            return;
        }

        List<string> given = [], problems = [];
        foreach (var parent in parents.TakeWhile(_ => !login.HasEnded))
        {
            var child = parent.At(ScopePath.Parse($"{parent.Path}/probe"));
            var reply = await (Settings.TokenExchange == true ? login.ExchangeAsync(whole, child) : RefreshAsync(child));
            var problem = ProblemWith(reply, child, parent);
            (problem is null ? given : problems).Add(problem is null ? $"{child}" : $"a request for {child} {problem}");
        }

        Settings.NarrowPaths = given is not [];
        if (problems is [])
        {
            report.Ok($"the issuer narrows a path, and gives {Text.List(given)}");
        }
        else
        {
            var partly = given is [] ? "" : $"the issuer gives {Text.List(given)}, but ";
            report.Warn(partly + problems[0], "a need must then name the whole path that its login has");
        }
    }

    /// <summary>
    /// The daemon's own checks of a login ask for a token that gives no access, if the issuer has such a thing.
    /// </summary>
    public async Task EmptyTokenAsync()
    {
        var harmless = loginScopes.Where(scope => scope.GrantsNothing);
        if (Settings.NarrowOnRefresh != true || harmless.Count == 0)
        {
            return;
        }

        var reply = await login.RefreshAsync(ThrowawayLogin.Naming(harmless));
        Settings.RefusesEmptyTokens = reply.Token is null;
        report.Ok(reply.Token is null
            ? $"a refresh for only {harmless} is refused, so the daemon's checks of a login will name a scope: {reply.Refusal}"
            : $"a refresh for only {harmless} works, so the daemon's checks of a login need no access");
    }

    /// <returns>Null if the token has the one scope and lacks the other.</returns>
    private static string? ProblemWith(TrialReply reply, Scope wanted, Scope unwanted) => reply.Token switch
    {
        null => $"is refused ({reply.Refusal})",
        { Scopes: null } => "gives a token whose scopes the issuer does not confirm",
        { Scopes: var scopes } when scopes.Covers(unwanted) => $"gives a token that still has {unwanted}",
        { Scopes: var scopes } when !scopes.Covers(wanted) => "gives a token without it",
        _ => null,
    };

    private Task<TrialReply> RefreshAsync(Scope scope) =>
        login.RefreshAsync(ThrowawayLogin.Naming([scope, .. Settings.RefreshScopes ?? ScopeSet.Empty]));

    // A scope with a path gives access to data, so it is never ignored.
    private void NoteAddedScopes(ProbedToken token, Scope asked)
    {
        if (token.Scopes!.Where(scope => scope is { GrantsNothing: false, Path: null } && scope != asked) is { Count: > 0 } added)
        {
            Settings.IgnoredScopes = added;
            report.Warn($"the issuer adds {Text.List(added)} unasked", "keep them in ignored_scopes only if they give no access");
        }
    }
}
