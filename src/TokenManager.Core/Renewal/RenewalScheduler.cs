namespace TokenManager.Core;

/// <summary>
/// Fills token slots: when a caller wants one, and ahead of expiry for those in use. Call under the account's lock.
/// </summary>
internal sealed class RenewalScheduler(OwnerState account, AccessTokenFetcher source)
{
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan PauseAfterRefusal = TimeSpan.FromMinutes(1);

    private Clock Clock => account.Clock;

    public void RenewDue()
    {
        while (account.Tokens.TakeDue() is { } slot)
        {
            Start(slot);
        }
    }

    /// <summary>Starts to fill the slot if its time has come.</summary>
    /// <returns>The attempt that is under way, if any.</returns>
    public PendingFetch? StartIfDue(TokenSlot slot) => slot.Fetch ?? (Clock.Uptime >= slot.FetchAt ? Start(slot) : null);

    /// <summary>The same for a token that is wanted before its time. A failed attempt's pause is still kept.</summary>
    public PendingFetch? StartNow(TokenSlot slot) => slot.Failure is null ? slot.Fetch ?? Start(slot) : StartIfDue(slot);

    private PendingFetch? Start(TokenSlot slot)
    {
        var unplaced = slot.Key is { Need.IsBound: true, Node: null } ? Refusals.NoNode(slot.Key.Need.Credential) : null;
        if ((account.Grants.NotAskable(slot.Key.Need) ?? unplaced) is { } blocked)
        {
            // A login or a reload brings the next attempt forward.
            account.Tokens.Fail(slot, blocked, Clock.Uptime + PauseAfterRefusal);
            return null;
        }

        var credential = account.Credentials[slot.Key.Need.Credential];
        var fetch = slot.Fetch = new PendingFetch();
        account.Tokens.Plan(slot);
        fetch.Completion = account.Broker.Background.Run(
            async () =>
            {
                CompleteFetch(
                    slot,
                    credential,
                    await source.GetAsync(credential, slot.Key, fetch.Priority, () => fetch.IsDirect || slot.Users.Count > 0));

                // A token that a job holds should be there after a restart, but a store that is away must not keep it from the
                // job.
                return await account.SavedAsync();
            },
            failure => CompleteFetch(slot, credential, failure));
        return fetch;
    }

    private Refusal? CompleteFetch(TokenSlot slot, Credential credential, Result<AccessToken> result)
    {
        using var _ = account.Lock();
        slot.Fetch = null;
        if (!account.Has(credential) || credential.Key != slot.Key.Need.Credential
            || result.Refusal == CredentialHealth.Superseded)
        {
            slot.FetchAt = Clock.Uptime;
            account.Tokens.Plan(slot);
        }
        else if (result.Ok(out var token, out var failure))
        {
            account.Tokens.Fill(slot, token);
        }
        else
        {
            account.Tokens.Fail(slot, failure, RetryAt(slot, credential, failure));
        }

        return result.Refusal;
    }

    private TimeSpan RetryAt(TokenSlot slot, Credential credential, Refusal failure)
    {
        var now = Clock.Uptime;
        if (!account.Broker.Provider(credential.Key.Provider).Ok(out var provider, out _))
        {
            return now + PauseAfterRefusal;
        }

        if (!failure.IsTransient)
        {
            return now + Spans.Min(provider.Policy.ProbeInterval, PauseAfterRefusal);
        }

        var rest = Spans.Max(credential.Backoff.Until, provider.Cooldown?.Until ?? default);
        if (rest <= now && failure.Reason != Reason.DaemonUnavailable)
        {
            rest = (slot.Backoff = slot.Backoff.After(now)).Until;
        }

        return Spans.Max(now + ShortestPause, rest);
    }
}
