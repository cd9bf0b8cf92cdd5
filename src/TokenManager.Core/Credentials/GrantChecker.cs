namespace TokenManager.Core;

/// <summary>
/// Says what stands between an owner's needs and their logins, without asking any issuer. Call under the account's lock.
/// </summary>
internal sealed class GrantChecker(OwnerState account)
{
    /// <summary>
    /// The first thing that keeps one of the needs from being met, and which only a login or the operator can mend.
    /// </summary>
    public Refusal? Blocker(IReadOnlyList<DeclaredNeed> declared) => declared
        .Select(d => Obstacle(d.Need, declared, passesSuspicion: false) ?? Refused(d.Need)?.Refusal)
        .FirstOrDefault(refusal => refusal is not null);

    /// <summary>Why the issuer must not even be asked. A suspected lapse is no reason, since the answer may end it.</summary>
    public Refusal? NotAskable(Need need) => Obstacle(need, [], passesSuspicion: true);

    /// <summary>Why the credential gives no token at all, if it does not.</summary>
    public Refusal? Unusable(CredentialKey key) =>
        Obstacle(new Need(key, SciTokens.ScopeSet.Empty, AudienceSet.Empty), [], passesSuspicion: false);

    public RefusedNeed? Refused(Need need) => account.Credentials.GetValueOrDefault(need.Credential)?.Record.RefusedNeeds
        .FirstOrDefault(refused => refused.Need == need.ForAnyLife);

    /// <summary>A refusal whose remedy is a login that restores all that the present one has, and covers the needs.</summary>
    public Refusal WithLogin(Reason reason, string message, CredentialKey key, params IEnumerable<Need> needs) =>
        WithLogin(reason, message, key, needs, ScopeRequest.Empty);

    /// <summary>The need as it stands under the present login.</summary>
    public Need Pin(Need need) => Entitlement(need.Credential)?.Audiences.Pin(need) ?? need;

    /// <summary>The declaration with all that it takes from the present logins, and must keep through later ones.</summary>
    public Declaration Pin(Declaration declaration) => new(
        declaration.Isolation,
        declaration.Needs.Select(declared => declared with
        {
            Need = Pin(declared.Need),
            Selectors = Entitlement(declared.Need.Credential)?.Chosen ?? declared.Selectors,
        }));

    /// <returns>Null if there is no such login, or no such provider.</returns>
    public Entitlement? Entitlement(CredentialKey key) =>
        account.Credentials.TryGetValue(key, out var credential)
        && account.Broker.Provider(key.Provider).Ok(out var provider, out _)
            ? Core.Entitlement.Of(credential.Record, provider.Policy)
            : null;

    private Refusal? Obstacle(Need need, IReadOnlyList<DeclaredNeed> others, bool passesSuspicion)
    {
        var key = need.Credential;
        if (!account.Broker.Provider(key.Provider).Ok(out var provider, out var unknown))
        {
            return unknown;
        }

        if (account.Unlisted.Contains(key.Provider))
        {
            return Refusals.NotListed(account.Owner, key);
        }

        if (need.IsBound && !provider.Policy.BindsNodes)
        {
            return Refusals.CannotBind(key);
        }

        if (account.Credentials.GetValueOrDefault(key)?.Record is not { } record)
        {
            return Mend(Reason.NoLogin, $"you have no login at {key}");
        }

        // A refresh token goes only to the issuer that made it. Nothing is stored, so undoing the change undoes the lapse.
        var cause = record.Lapse is { } lapse && !(lapse.IsSuspected && passesSuspicion && record.MayBeSent) ? lapse.Cause
            : record.Client != provider.Policy.Client ? "the operator has given this provider another issuer or client"
            : null;
        if (cause is not null)
        {
            return Mend(Reason.LoginLapsed, $"your login at {key} has lapsed: {cause}");
        }

        var login = Core.Entitlement.Of(record, provider.Policy);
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
        if (!account.Broker.Provider(key.Provider).Ok(out var provider, out var unknown))
        {
            return new Refusal(reason, message, unknown.Remedy, key);
        }

        var record = account.Credentials.GetValueOrDefault(key)?.Record;
        var own = needs.Where(need => need.Credential == key).ToList();
        var login = Core.Entitlement.Of(record, provider.Policy);

        // An audience that could be tried without a login, and was refused, may be given to a login that names it.
        var audiences = own.SelectMany(need =>
            login.Audiences.NeedNoLogin || !provider.Policy.TakesAudience ? []
            : reason == Reason.NeedRefused || record is null ? login.Audiences.Unnamed(need)
            : login.Audiences.Lacks(need));
        var remedy = LoginCommand.For(key, login, record is null ? selectors : login.Chosen, own, [.. audiences.Distinct()]);
        var isUnknown = record is { Request: null, Flow: not LoginFlow.ClientCredentials };
        return new Refusal(reason, isUnknown ? $"{message.TrimEnd('.')}. {Refusals.RequestUnknown}" : message, remedy, key);
    }
}
