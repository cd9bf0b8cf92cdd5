namespace TokenManager.Core;

/// <summary>
/// Says what stands between an owner's needs and their logins, without asking any issuer. Call under the account's lock.
/// </summary>
internal sealed class Coverage(AccountState account)
{
    /// <summary>
    /// The first thing that keeps one of the needs from being met, and which only a login or the operator can mend.
    /// </summary>
    public Refusal? Blocker(IEnumerable<DeclaredNeed> declared)
    {
        var needs = declared.Select(d => d.Need).ToList();
        return needs.Select(need => NotAskable(need, needs) ?? Refused(need)?.Refusal)
            .FirstOrDefault(refusal => refusal is not null);
    }

    /// <summary>Why the issuer must not even be asked. The remedy is a login that also covers the other needs.</summary>
    public Refusal? NotAskable(Need need, IReadOnlyList<Need> others)
    {
        var key = need.Credential;
        if (!account.Site.Provider(key.Provider).Ok(out var provider, out var unknown))
        {
            return unknown;
        }

        var policy = provider.Policy;
        if (need.IsBound && !policy.BindsNodes)
        {
            return Refusals.CannotBind(key);
        }

        if (account.Credentials.GetValueOrDefault(key)?.Record is not { } record)
        {
            return Refusals.NoLogin(key, Login(key, [need, .. others]));
        }

        if (LapseCause(record, policy) is { } cause)
        {
            return Refusals.Lapsed(key, cause, Login(key, [need, .. others]));
        }

        if (record.Grant.Lacks(need.Scopes, policy) is { Count: > 0 } missing)
        {
            return Refusals.ScopesNotGranted(key, missing, record.Grant.Access(policy), Login(key, [need, .. others]));
        }

        return record.Grant.Covers(need.Audience, policy)
            ? null
            : Refusals.AudienceNotGranted(key, need.Audience!, Login(key, [need, .. others]));
    }

    /// <summary>Why the credential gives no token at all, if it does not.</summary>
    public Refusal? Unusable(CredentialKey key) => NotAskable(new Need(key, SciTokens.ScopeSet.Empty, null), []);

    public RefusedNeed? Refused(Need need) => account.Credentials.GetValueOrDefault(need.Credential)?.Record.RefusedNeeds
        .FirstOrDefault(refused => refused.Scopes.Equals(need.Scopes) && refused.Audience == need.Audience
            && refused.IsBound == need.IsBound);

    /// <summary>The remedy that is a login which keeps the present grant and covers the needs.</summary>
    public string Login(CredentialKey key, IEnumerable<Need> needs) =>
        account.Site.Provider(key.Provider).Ok(out var provider, out var unknown)
        ? LoginCommand.For(key, account.Credentials.GetValueOrDefault(key)?.Record.Grant ?? Grant.None, needs, provider.Policy)
        : unknown.Remedy;

    // A refresh token goes only to the issuer that made it. Nothing is stored, so undoing the change undoes the lapse.
    private static string? LapseCause(CredentialRecord record, ProviderPolicy policy) => record.Lapse?.Cause
        ?? (record.Client == policy.Client ? null : "the operator has given this provider another issuer or client");
}
