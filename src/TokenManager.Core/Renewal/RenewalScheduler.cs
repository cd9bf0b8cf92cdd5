using TokenManager.Core.Issuers;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>
/// Starts the fetches that fill token slots: when a caller wants a token, and ahead of expiry for those in use.
/// </summary>
internal static class RenewalScheduler
{
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan PauseAfterRefusal = TimeSpan.FromMinutes(1);

    public static void RenewDue(OwnerState state)
    {
        while (state.Tokens.TakeDue() is { } slot)
        {
            Start(state, slot);
        }
    }

    /// <returns>The slot's fetch that is under way, if there is one now.</returns>
    public static PendingFetch? StartIfDue(OwnerState state, TokenSlot slot) =>
        slot.Fetch ?? (state.Clock.Uptime >= slot.FetchAt ? Start(state, slot) : null);

    /// <summary>For a token that is wanted before its renewal is due. The back-off after a failure still applies.</summary>
    public static PendingFetch? StartNow(OwnerState state, TokenSlot slot) =>
        slot.Failure is null ? slot.Fetch ?? Start(state, slot) : StartIfDue(state, slot);

    private static PendingFetch? Start(OwnerState state, TokenSlot slot)
    {
        var (context, key) = (state.Context, slot.Key.Need.Credential);
        var lacksNode = slot.Key is { Need.IsBound: true, Node: null } ? Refusals.NoNode(key) : null;
        if (!state.Broker.Provider(key.Provider).Ok(out var provider, out var blocked)
            || (blocked = state.Grants.NotAskable(slot.Key.Need) ?? lacksNode) is not null)
        {
            // A login or a reload brings the next attempt forward.
            state.Tokens.Fail(slot, blocked, state.Clock.Uptime + PauseAfterRefusal);
            return null;
        }

        var (credential, fetch) = (state.Credentials[key], slot.Fetch = new PendingFetch());
        var fetcher = new AccessTokenFetcher(
            state, provider, slot.Key, fetch.Priority, () => fetch.IsDirect || slot.Users.Count > 0);
        state.Tokens.Plan(slot);
        fetch.Completion = state.Broker.Background.Run(async () => await Complete(await fetcher.FetchAsync()), Failed);
        return fetch;

        // The token should be in the store before a job has it. If the store is away, the job gets it all the same.
        Task<Refusal?> Complete(Result<AnsweredRequest> issued)
        {
            using (context.Lock(out var locked))
            {
                CompleteFetch(locked, slot, credential, fetcher.Check(locked, issued));
            }

            return context.SavedAsync();
        }

        Refusal? Failed(Refusal internalError)
        {
            using var _ = context.Lock(out var locked);
            CompleteFetch(locked, slot, credential, internalError);
            return internalError;
        }
    }

    private static void CompleteFetch(OwnerState state, TokenSlot slot, Credential credential, Result<AccessToken> result)
    {
        slot.Fetch = null;
        if (!state.Has(credential) || credential.Key != slot.Key.Need.Credential || result.Refusal == Refusals.Superseded)
        {
            slot.FetchAt = state.Clock.Uptime;
            state.Tokens.Plan(slot);
        }
        else if (result.Ok(out var token, out var failure))
        {
            state.Tokens.Fill(slot, token);
        }
        else
        {
            state.Tokens.Fail(slot, failure, RetryAt(state, slot, credential, failure));
        }
    }

    private static TimeSpan RetryAt(OwnerState state, TokenSlot slot, Credential credential, Refusal failure)
    {
        var now = state.Clock.Uptime;
        if (!state.Broker.Provider(credential.Key.Provider).Ok(out var provider, out _) || !failure.IsTransient)
        {
            return now + Spans.Min(provider?.Policy.ProbeInterval ?? PauseAfterRefusal, PauseAfterRefusal);
        }

        // The slot backs off by itself only if neither its credential nor its provider does.
        var until = Spans.Max(credential.Health.Backoff.Until, provider.Cooldown?.Until ?? default);
        if (until <= now && failure.Reason != Reason.DaemonUnavailable)
        {
            until = (slot.Backoff = slot.Backoff.After(now)).Until;
        }

        return Spans.Max(now + ShortestPause, until);
    }
}
