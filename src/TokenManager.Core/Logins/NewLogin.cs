using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;

namespace TokenManager.Core.Logins;

/// <summary>A login that the issuer has granted, and that is not stored yet.</summary>
internal sealed record NewLogin(CredentialRecord Record, IReadOnlyList<string> Warnings)
{
    /// <summary>The credential that a reply stands for. Its access token is dropped here.</summary>
    public static NewLogin From(OwnerContext context, CredentialKey key, LoginPlan plan, IssuerReply reply, ProviderPolicy policy)
    {
        var (flow, now) = (plan.Ask.Flow, context.Clock.Now);
        var record = new CredentialRecord
        {
            Owner = context.Owner,
            Key = key,
            LoginId = Guid.NewGuid(),
            Flow = flow,
            Client = policy.Client,
            RefreshToken = CredentialKind.Of(flow, policy).CanLapse ? reply.RefreshToken : null,
            Request = flow == LoginFlow.Import ? null : plan.Request,
            Grant = Granted(plan, reply, policy),
            Identity = reply.Identity,
            LoggedInAt = now,
            RefreshedAt = now,
            UsedAt = now,
            ExpiresAt = reply.RefreshTokenExpiresAt,
        };
        return new NewLogin(record, [.. Shortfalls(record, plan, reply, policy)]);
    }

    private static Grant Granted(LoginPlan plan, IssuerReply reply, ProviderPolicy policy)
    {
        var (ask, given) = (plan.Ask, reply.Token?.Audiences ?? []);
        var scopes = reply.Scopes ?? reply.Token?.Scopes ?? ask.Scopes.Set;
        if (ask.Flow == LoginFlow.Import)
        {
            // An import's check names the least of the owner's scopes, so its reply tells nothing of the rest.
            var trustsOwner = policy.NarrowOnRefresh && !ask.Scopes.Set.All(policy.IsSelector);
            scopes = trustsOwner ? ask.Scopes.Set : scopes.Union(ask.Scopes.Set.Where(policy.IsSelector));
        }

        var gotDefault = ask.Audiences.Count == 0
            || (given.Count > 0 && !given.Any(audience => audience.IsWildcard || ask.Audiences.Contains(audience)));
        var named = policy is { TakesAudience: true, AnyAudience: true } ? plan.Request.Audiences
            : gotDefault ? []
            : ask.Audiences;
        return new Grant(scopes, named, gotDefault ? given : plan.DefaultAudiences) { Groups = reply.Token?.Groups ?? [] };
    }

    private static IEnumerable<string> Shortfalls(
        CredentialRecord record, LoginPlan plan, IssuerReply reply, ProviderPolicy policy)
    {
        var (login, grant, provider) = (Entitlement.Of(record, policy), record.Grant, record.Key.Provider);
        var denied = plan.Ask.Scopes.Set.Where(scope => !grant.Scopes.Covers(scope) && login.Lacks(scope));
        if (denied.Count > 0)
        {
            yield return $"{provider} did not grant {Text.List(denied)}; jobs that need that are refused or held";
        }
        else if (grant.Scopes.Count > 0 && login.Access.Count == 0 && grant.Groups.Count == 0)
        {
            yield return "this login has no scope that gives access to anything; name those that your jobs need with --scope";
        }

        var unmet = plan.Request.Audiences.Except(grant.Audiences).Except(grant.DefaultAudiences).ToList();
        if (unmet.Count > 0 && grant.DefaultAudiences.Count > 0 && !grant.DefaultAudiences.Any(audience => audience.IsWildcard))
        {
            yield return $"{provider} did not grant the audience {Text.List(unmet)}, and gave "
                + $"{Text.List(grant.DefaultAudiences)} instead; jobs that need that are refused or held";
        }

        if (reply.Token is { HasUnreadableAudience: true } && plan.Request.Audiences.Count == 0)
        {
            yield return $"{provider} gives no usable token unless an audience is named; log in again, and add --audience with "
                + "the name of your data server";
        }

        if (reply.Fault is { } fault)
        {
            yield return $"the login is kept, but its first token could not be used: {fault.Message}";
        }
    }
}
