using TokenManager.Core.Holds;
using TokenManager.Core.State;

namespace TokenManager.Core;

/// <summary>Builds an owner's state from the store at a start, and fits it to new settings at a reload.</summary>
internal static class OwnerLoader
{
    private static readonly TimeSpan LongestProbeDelay = TimeSpan.FromMinutes(5);

    /// <param name="spread">The time over which to spread the renewals of expired tokens, so that issuers see no burst.</param>
    public static void Load(
        OwnerState state,
        IEnumerable<CredentialRecord> credentials,
        IEnumerable<JobRecord> jobs,
        IEnumerable<TokenRecord> tokens,
        TimeSpan spread)
    {
        var clock = state.Clock;
        foreach (var record in credentials)
        {
            var credential = state.Credentials[record.Key] = Credential.Stored(state.Context, record);

            // A token that was being sent when the daemon died cannot wait: the issuer's grace period is running.
            if (record.UnansweredSends == 0 && state.Broker.PolicyOf(record.Key.Provider) is { } policy)
            {
                credential.Maintenance.NotBefore =
                    clock.Uptime + Spans.Jitter(Spans.Min(policy.ProbeInterval, LongestProbeDelay), 0, 1);
            }
        }

        foreach (var (_, key, login, token) in tokens)
        {
            // A token from the future was saved before the clock was set back, so its age is unknown.
            var slot = state.Tokens.Open(key);
            var isCurrent = state.Credentials.GetValueOrDefault(key.Need.Credential)?.LoginId == login
                && token.ObtainedAt <= clock.Now;
            slot.Put(isCurrent ? token : null, clock);
            slot.IsStored = true;
        }

        foreach (var record in jobs)
        {
            state.Tokens.AttachJob(state.Jobs.Add(record));
            state.Broker.Tickets.Replace(record, [], record.Tickets);
            HoldEvaluator.NoteOutageHold(state, record.Hold?.Cause);
        }

        ApplySettings(state, keepsRefusal: _ => true);
        state.Tokens.SpreadOverdue(spread);
    }

    /// <summary>
    /// An operator also reloads to say that the issuer has been mended, so whatever failed there is tried again.
    /// </summary>
    public static void Reload(OwnerState state)
    {
        foreach (var lapsed in state.Credentials.Values.Where(credential => credential.Record.Lapse is not null))
        {
            lapsed.Maintenance.NotBefore = default;
        }

        ApplySettings(state, keepsRefusal: refusal => refusal.Reason != Reason.NeedRefused);
        state.Tokens.RetryFailed();
        state.CredentialChanged();
        state.AbandonmentSearch.DueAt = default;
    }

    private static void ApplySettings(OwnerState state, Func<Refusal, bool> keepsRefusal)
    {
        foreach (var credential in state.Credentials.Values)
        {
            var settings = state.Broker.PolicyOf(credential.Key.Provider)?.Fingerprint;
            var refused = credential.Record.RefusedNeeds;
            if (refused.Where(need => need.Settings == settings && keepsRefusal(need.Refusal)).ToList() is var kept
                && kept.Count < refused.Count)
            {
                state.Save(credential, credential.Record with { RefusedNeeds = kept });
            }

            credential.Health.Backoff = default;
        }

        state.Tokens.Reset(slot => slot is { Token: { } token, Key.Need: var need }
            && state.Grants.EntitlementOf(need.Credential)?.KeepsAfterReload(token, need) == false);
        HoldEvaluator.ReviewAll(state);
    }
}
