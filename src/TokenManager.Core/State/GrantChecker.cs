using TokenManager.Core.Grants;

namespace TokenManager.Core.State;

/// <summary>
/// Checks an owner's needs against what their logins were granted, without asking any issuer.
/// </summary>
internal sealed class GrantChecker(OwnerState state)
{
    /// <summary>
    /// The first thing that keeps one of the needs from being met, and which only a login or the operator can mend.
    /// </summary>
    public Refusal? Blocker(IReadOnlyList<DeclaredNeed> declared) => declared
        .Select(d => Obstacle(d.Need, declared, passesSuspicion: false) ?? Refused(d.Need)?.Refusal)
        .FirstOrDefault(refusal => refusal is not null);

    /// <summary>Why the issuer must not be asked for the need. A suspected lapse allows asking: a token would end it.</summary>
    public Refusal? NotAskable(Need need) => Obstacle(need, [], passesSuspicion: true);

    /// <summary>Why the credential gives no token at all, if it does not.</summary>
    public Refusal? Unusable(CredentialKey key) =>
        Obstacle(new Need(key, SciTokens.ScopeSet.Empty, AudienceSet.Empty), [], passesSuspicion: false);

    public RefusedNeed? Refused(Need need) => state.Credentials.GetValueOrDefault(need.Credential)?.Record.RefusedNeeds
        .FirstOrDefault(refused => refused.Need == need.ForAnyLife);

    /// <summary>A refusal whose remedy is a login that restores all that the present one has, and covers the needs.</summary>
    public Refusal WithLogin(Reason reason, string message, CredentialKey key, params IEnumerable<Need> needs) =>
        WithLogin(reason, message, key, needs, ScopeRequest.Empty);

    /// <summary>The need with its login chosen, and its implied audience fixed as that login has it.</summary>
    public Need Pin(Need need)
    {
        need = need with { Credential = NarrowestLogin(need) };
        return EntitlementOf(need.Credential)?.Audiences.Pin(need) ?? need;
    }

    /// <summary>The declaration with the present logins' audiences and roles fixed in it, so later logins keep them.</summary>
    public Declaration Pin(Declaration declaration) => new(
        declaration.Isolation,
        from declared in declaration.Needs
        let need = Pin(declared.Need)
        select declared with
        {
            Need = need,
            IsLoginChosen = declared.IsLoginChosen || need.Credential != declared.Need.Credential,
            Selectors = EntitlementOf(need.Credential)?.Chosen ?? declared.Selectors,
        });

    /// <returns>Null if there is no such login, or no such provider.</returns>
    public Entitlement? EntitlementOf(CredentialKey key) =>
        state.Credentials.TryGetValue(key, out var credential) && state.Broker.PolicyOf(key.Provider) is { } policy
            ? Entitlement.Of(credential.Record, policy)
            : null;

    // An issuer that cannot narrow gives each login's tokens all that the login has. So a need that names no login takes the
    // narrowest one that covers it. Another identity or role could own the files that the job writes, so those are never taken.
    private CredentialKey NarrowestLogin(Need need)
    {
        var key = need.Credential;
        if (key.Name != Name.Default || need.Scopes.Count == 0 || state.Credentials.Count < 2
            || EntitlementOf(key) is not { } usual || state.Credentials[key].Record.Identity is not { } identity
            || (usual.Policy is { NarrowOnRefresh: true } or { TokenExchange: true } && usual.Lacks(need.Scopes).Count == 0
                && !usual.Policy.AllowBroaderTokens && Refused(usual.Audiences.Pin(need)) is null))
        {
            return key;
        }

        return state.Credentials.Values
            .Where(other => other.Key.Provider == key.Provider && other.Record.Identity?.Subject == identity.Subject)
            .Select(other => (other.Key, Login: Entitlement.Of(other.Record, usual.Policy)))
            .Where(other => other.Login.Chosen == usual.Chosen && other.Login.Access.All(usual.Access.Covers))
            .Where(other => Obstacle(need with { Credential = other.Key }, [], passesSuspicion: false) is null)
            .OrderBy(other => other.Login.Access.Count(scope => !need.Scopes.Covers(scope)))
            .ThenBy(other => other.Key != key).ThenBy(other => $"{other.Key}", StringComparer.Ordinal)
            .Select(other => other.Key).FirstOrDefault(key);
    }

    private Refusal? Obstacle(Need need, IReadOnlyList<DeclaredNeed> others, bool passesSuspicion)
    {
        var key = need.Credential;
        if (!state.Broker.Provider(key.Provider).Ok(out var provider, out var unknown))
        {
            return unknown;
        }

        if (state.Unlisted.Contains(key.Provider))
        {
            return Refusals.NotListed(state.Owner, key);
        }

        if (need.IsBound && !provider.Policy.BindsNodes)
        {
            return Refusals.CannotBind(key);
        }

        if (state.Credentials.GetValueOrDefault(key) is not { Record: var record } credential)
        {
            return Mend(Reason.NoLogin, $"you have no login at {key}");
        }

        // A refresh token goes only to the issuer that made it. Nothing is stored, so undoing the change undoes the lapse.
        var maySend = credential.MaySendTo(provider.Policy);
        var cause = record.Lapse is { } lapse && !(lapse.IsSuspected && passesSuspicion && maySend) ? lapse.Cause
            : record.Client != provider.Policy.Client ? "the operator has given this provider another issuer or client"
            : null;
        if (cause is not null)
        {
            return Mend(Reason.LoginLapsed, $"your login at {key} has lapsed: {cause}");
        }

        var login = Entitlement.Of(record, provider.Policy);
        if (login.Lacks(need.Scopes) is { Count: > 0 } missing)
        {
            var message = Refusals.ScopesNotGranted(key, missing, login.Access);
            return missing.Where(scope => record.Request?.Scopes.Set.Contains(scope) == true) is { Count: > 0 } denied
                ? Refusals.Denied(Mend(Reason.NotGranted, message), denied)
                : Mend(Reason.NotGranted, message);
        }

        return login.Audiences.Lacks(need) switch
        {
            [] => null,
            var lacking when lacking.Exists(login.Audiences.IsIgnored) => Refusals.AudienceIgnored(key, lacking, record.Grant),
            var lacking => Mend(
                Reason.NotGranted,
                $"the audience {Text.List(lacking)} is needed at {key}, but your login there was not made for it"),
        };

        Refusal Mend(Reason reason, string message) => WithLogin(
            reason,
            message,
            key,
            others.Select(other => other.Need).Prepend(need),
            others.FirstOrDefault(other => other.Need.Credential == key)?.Selectors ?? ScopeRequest.Empty);
    }

    private Refusal WithLogin(Reason reason, string message, CredentialKey key, IEnumerable<Need> needs, ScopeRequest selectors)
    {
        if (!state.Broker.Provider(key.Provider).Ok(out var provider, out var unknown))
        {
            return new Refusal(reason, message, unknown.Remedy, key);
        }

        var record = state.Credentials.GetValueOrDefault(key)?.Record;
        var own = needs.Where(need => need.Credential == key).ToList();
        var login = Entitlement.Of(record, provider.Policy);

        // An audience that could be tried without a login, and was refused, may be given to a login that names it.
        var audiences = own.SelectMany(need =>
            login.Audiences.NeedNoLogin || !provider.Policy.TakesAudience ? []
            : reason == Reason.NeedRefused || record is null ? login.Audiences.Unnamed(need)
            : login.Audiences.Lacks(need));
        var role = record is null ? provider.Policy.Roles.GetValueOrDefault(key.Name)?.For(state.Owner) : null;
        var remedy = role is not null && selectors.All(role.Scopes.Contains)
            ? LoginCommand.ForRole(key, role, provider.Policy, own, audiences)
            : LoginCommand.For(key, login, record is null ? selectors : login.Chosen, own, [.. audiences.Distinct()]);
        var isUnknown = record is { Request: null } && CredentialKind.Of(record.Flow, provider.Policy).CanLapse;
        return new Refusal(reason, isUnknown ? $"{message.TrimEnd('.')}. {Refusals.RequestUnknown}" : message, remedy, key);
    }
}
