using TokenManager.Core.Grants;
using TokenManager.Core.State;
using TokenManager.SciTokens;

namespace TokenManager.Core.Jobs;

/// <summary>What one phase does at one storage.</summary>
/// <param name="Audiences">Null for a federation, whose caches take only the audience that every server accepts.</param>
public sealed record StorageUse(CredentialKey Credential, AudienceSet? Audiences, IReadOnlyList<PathAccess> Accesses);

/// <summary>Turns the files that a job names into a need, within what the owner's login has or would get.</summary>
public sealed class NeedDeriver
{
    private readonly OwnerContext context;

    internal NeedDeriver(OwnerContext context) => this.context = context;

    public Result<Need> Derive(StorageUse use)
    {
        if (!context.Broker.Provider(use.Credential.Provider).Ok(out var provider, out var unknown))
        {
            return unknown;
        }

        Entitlement login;
        using (context.Lock(out var state))
        {
            login = state.Grants.EntitlementOf(use.Credential)
                ?? Entitlement.Supposing(RoleGrant(use.Credential), provider.Policy);
        }

        var scopes = PathScopes.For(use.Accesses, login);
        var wildcard = login.Grant.Audiences.Concat(login.Grant.DefaultAudiences).FirstOrDefault(audience => audience.IsWildcard);
        return PathScopes.IsTooLarge(scopes) || scopes.Any(scope => $"{scope}".Length > Scope.MaxLength)
            ? new Refusal(
                Reason.LimitReached,
                $"these URLs need {scopes.Count} scopes at {use.Credential}, which would make a token too large for servers",
                "put the files into fewer folders, or add --fold-writes to let the job write in the folders' common parents")
            : new Need(use.Credential, scopes, use.Audiences ?? new([wildcard ?? Audience.Parse(WildcardAudience.Wlcg).Value]));
    }

    /// <summary>The needs that were derived for one of these jobs, if it was added with the same URLs.</summary>
    public IReadOnlyList<DeclaredNeed>? DerivedBefore(IEnumerable<JobId> ids, long urlsDigest)
    {
        using var _ = context.Lock(out var state);
        return ids.Select(state.Jobs.Find).FirstOrDefault(job => job?.Record.UrlsDigest == urlsDigest) is { } known
            ? [.. known.Record.Declaration.Needs.Where(declared => declared.Target is not null)]
            : null;
    }

    private Grant RoleGrant(CredentialKey key) =>
        context.Broker.PolicyOf(key.Provider)?.Roles.GetValueOrDefault(key.Name)?.For(context.Owner) is { } role
            ? new Grant(role.Scopes.Set, role.Audiences, [])
            : Grant.None;
}
