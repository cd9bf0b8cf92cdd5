using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>A login that the issuer has granted, and that is not stored yet.</summary>
internal sealed record NewLogin(CredentialRecord Record, IReadOnlyList<string> Warnings);

/// <summary>What a login asks for, and what its reply amounts to.</summary>
internal static class LoginPlan
{
    /// <summary>
    /// Adds what the owner's jobs need to what was asked, so that a new login strands none. Call under the account's lock.
    /// </summary>
    public static Result<LoginAsk> Make(AccountState account, LoginRequest request, ProviderPolicy policy)
    {
        var flow = request.Flow ?? (request.Subject is null ? policy.Flow : LoginFlow.Exchange);
        if (flow == LoginFlow.Import || (flow == LoginFlow.Exchange) != (request.Subject is not null))
        {
            return new Refusal(
                Reason.BadInput,
                "a login by exchange takes an access token, and no other login does",
                "use --flow exchange with --access-token-file");
        }

        var before = account.Credentials.GetValueOrDefault(request.Key)?.Record.Grant ?? Grant.None;
        var needs = account.Jobs.NeedsOf(request.Key).Select(declared => declared.Need).Distinct().ToList();

        // What the jobs on other hosts need is not known here.
        var keepAll = request.KeepGranted || account.Site.Shared is not null || needs.Exists(need => need.Scopes.Count == 0);
        var asked = new Grant(request.Scopes.Union(keepAll ? before.Access(policy) : []), [], []);
        foreach (var scope in needs.SelectMany(need => need.Scopes).Distinct().OrderBy(scope => scope.Path?.Depth))
        {
            // A hundred thousand jobs may each need a folder of their own. The scope that covered them all is asked for again.
            var one = new ScopeSet([scope]);
            if (asked.Scopes.Count < Need.MaxScopes && asked.Lacks(one, policy).Count > 0)
            {
                var former = before.Lacks(one, policy).Count == 0
                    ? before.Scopes.Where(s => s.Covers(scope)).MaxBy(s => (s == scope, s.Path?.Depth))
                    : null;
                asked = asked with { Scopes = asked.Scopes.Union([former ?? scope]) };
            }
        }

        if (asked.Scopes.Count == 0)
        {
            asked = asked with { Scopes = before.Access(policy) };
        }

        // A need that names no audience gets the login's first, so that one stays first.
        var audiences = (keepAll || needs.Exists(need => need.Audience is null) ? before.Audiences : [])
            .Concat(request.Audiences)
            .Concat(needs.Select(need => need.Audience).OfType<Audience>())
            .Distinct().Take(Need.MaxScopes).ToList();
        var onlyDefaults = request.Audiences.Count == 0 && audiences.TrueForAll(before.DefaultAudiences.Contains);
        return new LoginAsk(
            flow,
            ScopeRequest.Of(asked.Scopes.Union(flow == LoginFlow.ClientCredentials ? [] : policy.LoginScopes)),
            onlyDefaults || !policy.TakesAudience ? [] : audiences,
            request.Subject);
    }

    public static bool AreSame(LoginAsk a, LoginAsk b) =>
        a.Flow == b.Flow && a.Scopes.Equals(b.Scopes) && a.Audiences.SequenceEqual(b.Audiences)
            && a.Subject?.Reveal() == b.Subject?.Reveal();

    /// <summary>The credential that a reply stands for. Its access token is dropped here.</summary>
    public static NewLogin Outcome(
        AccountState account, CredentialKey key, LoginAsk ask, IssuerReply reply, ProviderPolicy policy)
    {
        // An import's check names the least scope, so its reply tells nothing of the rest.
        var trustsOwner = ask is { Flow: LoginFlow.Import, Scopes.Count: > 0 } && policy.NarrowOnRefresh;
        var scopes = (trustsOwner ? null : reply.Scopes ?? reply.Token?.Scopes) ?? ask.Scopes.Set;
        var grant = new Grant(scopes, ask.Audiences, ask.Audiences.Count == 0 ? reply.Token?.Audiences ?? [] : []);
        var now = account.Clock.Now;
        var record = new CredentialRecord
        {
            Owner = account.Owner,
            Key = key,
            LoginId = Guid.NewGuid(),
            Flow = ask.Flow,
            Client = policy.Client,
            RefreshToken = ask.Flow == LoginFlow.ClientCredentials ? null : reply.RefreshToken,
            Grant = grant,
            Identity = reply.Identity,
            LoggedInAt = now,
            RefreshedAt = now,
            UsedAt = now,
            ExpiresAt = reply.RefreshTokenExpiresAt,
        };

        var warnings = new List<string>();
        if (ask.Scopes.Set.Where(scope => !policy.GrantsNothing(scope) && !scopes.Covers(scope)) is { Count: > 0 } dropped)
        {
            warnings.Add($"{key.Provider} did not grant {Text.List(dropped)}; jobs that need that are refused or held");
        }

        if (warnings.Count == 0 && scopes.Count > 0 && grant.Access(policy).Count == 0)
        {
            warnings.Add("this login has no scope that gives access to anything; name those that your jobs need with --scope");
        }

        if (reply.Fault is { } fault)
        {
            warnings.Add($"the login is kept, but its first token could not be used: {fault.Message}");
        }

        return new NewLogin(record, warnings);
    }
}
