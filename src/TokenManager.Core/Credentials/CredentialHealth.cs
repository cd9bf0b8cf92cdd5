namespace TokenManager.Core;

/// <summary>
/// Tells failures apart, and draws the consequences for a credential and its jobs. Each method takes the account's lock.
/// </summary>
internal sealed class CredentialHealth(AccountState account, HoldKeeper holds)
{
    // Past this many, a refusal still stops the job that met it, but no longer holds the queued ones beforehand.
    private const int MaxRefusedNeeds = 256;

    /// <summary>The call was not made, because its credential or its job changed while it waited.</summary>
    public static Refusal Superseded { get; } = new(
        Reason.DaemonUnavailable, "the login or the job changed during the request", "try again");

    private Clock Clock => account.Clock;

    /// <summary>The credential's provider, or why it is not to be called just now.</summary>
    public Result<Provider> Ready(Credential credential, Func<bool>? stillWanted = null)
    {
        using var _ = account.Lock();
        if (account.Site.Background.Stopping.IsCancellationRequested)
        {
            return Refusals.Stopping;
        }

        if (!account.Has(credential) || stillWanted?.Invoke() == false)
        {
            return Superseded;
        }

        if (!account.Site.Provider(credential.Key.Provider).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        refusal = account.Coverage.Unusable(credential.Key)
            ?? (Clock.Uptime < credential.Backoff.Until ? credential.Trouble : null)
            ?? (provider.Rest is var (cause, _) ? cause with { Credential = credential.Key } : null);
        return refusal is null ? provider : refusal;
    }

    /// <summary>Takes in how a call for a token ended.</summary>
    /// <returns>What to tell those who wait; null if there was no fault.</returns>
    public Refusal? Learn(Credential credential, Provider provider, IssuerFault? fault, TokenAsk sent)
    {
        switch (fault?.Kind)
        {
            case null:
                Answered(credential);
                return null;
            case FaultKind.GrantRejected when credential.Record.Flow != LoginFlow.ClientCredentials:
                return Lapse(credential, provider, fault);
            case FaultKind.ScopeRejected or FaultKind.AudienceRejected:
                Answered(credential);
                return NeedRefused(credential.Key, provider.Policy, fault, sent);
            default:
                return Trouble(credential, provider, fault);
        }
    }

    /// <summary>A fault that is not the owner's. The credential is kept, and rests.</summary>
    public Refusal Trouble(Credential credential, Provider provider, IssuerFault fault)
    {
        using var _ = account.Lock();
        credential.Backoff = credential.Backoff.After(Clock.Uptime);
        return credential.Trouble = Refusals.Passing(provider.Policy.Name, fault) with { Credential = credential.Key };
    }

    /// <summary>
    /// Remembers that the issuer does not meet a need, or with null that it does, and holds or releases its queued jobs.
    /// </summary>
    public void JudgeNeed(Credential credential, Need need, Refusal? refusal, ProviderPolicy policy)
    {
        using var _ = account.Lock();
        var (record, known) = (credential.Record, account.Coverage.Refused(need));
        if (!account.Has(credential) || (known is null) == (refusal is null)
            || (known is null && record.RefusedNeeds.Count >= MaxRefusedNeeds))
        {
            return;
        }

        account.Save(credential, record with
        {
            RefusedNeeds = refusal is null
                ? [.. record.RefusedNeeds.Where(other => other != known)]
                : [.. record.RefusedNeeds, new(need.Scopes, need.Audience, refusal, policy.Fingerprint, need.IsBound)],
        });
        var affected = account.Jobs.CohortsNeeding(need.Credential)
            .Where(c => c.Declaration.Needs.Any(d => d.Need.ForAnyLife == need.ForAnyLife))
            .ToList();
        holds.Review(affected);
        if (refusal is not null && affected.Count > 0)
        {
            account.Notify(EventKind.Blocked, refusal);
        }
    }

    public Refusal Mismatch(Need need, Difference difference)
    {
        using var _ = account.Lock();
        var provider = need.Credential.Provider;
        return new Refusal(
            difference.Reason,
            $"the token that {provider} issued{(need.Scopes.Count > 0 ? $" for {Text.List(need.Scopes)}" : "")} "
                + $"{difference.Message}",
            difference switch
            {
                { Reason: Reason.NeedRefused } => account.Coverage.Login(need.Credential, [need]),
                { IsUnbound: true } => $"use isolation job, and ask the operator to check binds_nodes in [providers.{provider}]",
                { IsBroader: true } => $"ask the operator to set token_exchange, ignored_scopes, ignored_audiences or "
                    + $"allow_broader_tokens in [providers.{provider}]",
                _ => $"check the audience, and ask the operator to check audience_parameter in [providers.{provider}]",
            },
            need.Credential);
    }

    private void Answered(Credential credential)
    {
        using var _ = account.Lock();
        (credential.AnsweredAt, credential.Trouble, credential.Backoff) = (Clock.Uptime, null, default);
        if (credential.OutageHoldsJobs)
        {
            credential.OutageHoldsJobs = false;
            holds.Review(credential.Key);
        }
    }

    private Refusal NeedRefused(CredentialKey key, ProviderPolicy policy, IssuerFault fault, TokenAsk sent)
    {
        using var _ = account.Lock();
        if (policy.SignsItself)
        {
            return fault.AgainstPolicy(key);
        }

        var isScope = fault.Kind == FaultKind.ScopeRejected;
        var what = isScope ? Text.List(sent.Scopes) : $"the audience {sent.Audiences}";
        var hint = isScope && policy.NarrowOnRefresh
            ? ". If this issuer narrows the refresh token along with the access token, the operator must set "
                + "narrow_on_refresh = false"
            : "";
        return new Refusal(
            Reason.NeedRefused,
            $"{key} refuses {what}, although your login covers it: {fault.Message}{hint}",
            account.Coverage.Login(key, []),
            key);
    }

    private Refusal Lapse(Credential credential, Provider provider, IssuerFault fault)
    {
        using var _ = account.Lock();
        var record = credential.Record;
        if (!account.Has(credential) || record.Lapse is not null)
        {
            return Superseded;
        }

        var cause = fault.Message;
        if (record.UnansweredSends > 0)
        {
            cause = $"the answer to an earlier refresh never arrived, and then {cause}";
            provider.CountRecovery(recovered: false);
        }

        account.Save(
            credential,
            record with { Lapse = new Lapse(Clock.Now, cause), RefreshToken = null, ExpiresAt = null, UnansweredSends = 0 });
        credential.Trouble = null;
        credential.Subjects.Clear();
        var refusal = account.Coverage.Unusable(record.Key)!;
        account.Audit(AuditAction.Lapse, null, cause, record.Key);
        account.Site.Log.LoginLapsed(account.Owner, record.Key, cause);
        holds.Review(record.Key);
        account.Notify(EventKind.Blocked, refusal);
        return refusal;
    }
}
