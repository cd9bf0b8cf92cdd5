using TokenManager.Core.Holds;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>The one place where what an issuer answered changes a credential, and through it the credential's jobs.</summary>
internal static class OutcomeRecorder
{
    // An answer with no OAuth error may come from a proxy, so it takes several rounds of them to suspect the login.
    private const int BareRefusalsBeforeLapse = 3;

    /// <returns>What to tell those who wait for the token; null if nothing failed.</returns>
    public static Refusal? Apply(OwnerState state, Credential credential, Provider provider, RefreshOutcome outcome)
    {
        var (key, health) = (credential.Key, credential.Health);
        switch (outcome)
        {
            case RefreshOutcome.Issued(var answer, var probe):
                var wasLapsed = SaveReply(state, credential, provider, answer.Reply);
                health.WorkingProbe = probe ?? health.WorkingProbe;
                MarkHealthy(state, credential, wasLapsed);
                return null;
            case RefreshOutcome.Rotated(var reply):
                if (SaveReply(state, credential, provider, reply))
                {
                    Lapses.AnnounceLifted(state, credential);
                }

                return null;
            case RefreshOutcome.IssuerReachable:
                MarkHealthy(state, credential);
                return null;
            case RefreshOutcome.NeedRefused(var fault, var sent):
                MarkHealthy(state, credential);
                return fault is { Kind: FaultKind.Refused, HasErrorCode: false }
                    ? Refusals.RequestFails(key, sent, fault)
                    : NeedRefusals.ByIssuer(state, key, provider.Policy, fault, sent);
            case RefreshOutcome.ProbesRefused(var fault):
                MarkHealthy(state, credential);
                health.ProbeWarning = $"your login at {key} cannot be probed or kept alive: {fault.Message}";
                return new Refusal(Reason.NeedRefused, health.ProbeWarning, "run: tokenctl status", key);
            case RefreshOutcome.LoginRefused({ HasErrorCode: true } fault):
                return Lapses.Record(state, credential, provider, fault.Message, isSuspected: true);
            case RefreshOutcome.LoginRefused(var fault):
                var cause = $"{fault.Message}, each time, though it answers other requests. The login may be dead";
                return credential.Record.Lapse is null && health.Backoff.Failures + 1 < BareRefusalsBeforeLapse
                    ? BackOff(state, credential, MayBeDead(state, key, fault))
                    : Lapses.Record(state, credential, provider, cause, isSuspected: true);
            case RefreshOutcome.TokenDead(var fault):
                return Lapses.Record(state, credential, provider, fault.Message, isSuspected: false);
            case RefreshOutcome.ProviderFailed(var fault):
                return BackOff(state, credential, Refusals.Transient(key.Provider, fault) with { Credential = key });
            case RefreshOutcome.Failed(var fault, var sent):
                // The login backs off only when different requests fail in a row, so that one bad need starves no other.
                var followsLogin = health.FailedAsk is { } before && (before != sent || health.LastFailure is not null);
                health.FailedAsk = sent;
                return fault.Kind is FaultKind.ClientRejected or FaultKind.Unsupported
                    ? Apply(state, credential, provider, new RefreshOutcome.ProviderFailed(fault))
                    : followsLogin ? BackOff(state, credential, MayBeDead(state, key, fault))
                    : Refusals.RequestFails(key, sent, fault);
            default:
                return ((RefreshOutcome.Aborted)outcome).Cause;
        }
    }

    /// <returns>True if this lifted a lapse.</returns>
    private static bool SaveReply(OwnerState state, Credential credential, Provider provider, IssuerReply reply)
    {
        var (record, now) = (credential.Record, state.Clock.Now);
        var newest = record.RefreshToken is null ? null : reply.RefreshToken ?? record.RefreshToken;
        if (!state.Has(credential))
        {
            // A new login has replaced this one, which may still be revoked. That needs its newest refresh token.
            credential.Record = record with { RefreshToken = newest };
            return false;
        }

        if (record.UnansweredSends > 1)
        {
            provider.CountRecovery(recovered: true);
        }

        // Detect sliding expiry: it slides if it moved by more than half the time since the last refresh. Skip refreshes
        // under 4 s apart, where rounding hides that.
        var end = reply.RefreshTokenExpiresAt ?? (record.ExpiresAt > now ? record.ExpiresAt : null);
        if (now - record.RefreshedAt >= TimeSpan.FromSeconds(4) && record.ExpiresAt is not null)
        {
            credential.Health.ExpirySlides = end - record.ExpiresAt > (now - record.RefreshedAt) / 2;
        }

        state.Save(credential, record with
        {
            RefreshToken = newest,
            MayHaveSuccessor = false,
            Identity = record.Identity ?? reply.Identity,
            UnansweredSends = 0,
            RefreshedAt = now,
            ExpiresAt = end,
            Lapse = null,
        });
        return record.Lapse is not null;
    }

    private static void MarkHealthy(OwnerState state, Credential credential, bool wasLapsed = false)
    {
        var (health, outageHeldJobs) = (credential.Health, credential.Health.OutageHoldsJobs);
        (health.AcceptedAt, health.Backoff, health.OutageHoldsJobs) = (state.Clock.Uptime, default, false);
        (health.LastFailure, health.FailedAsk, health.ProbeWarning) = (null, null, null);
        if (wasLapsed)
        {
            Lapses.AnnounceLifted(state, credential);
        }
        else if (outageHeldJobs)
        {
            HoldEvaluator.Review(state, credential.Key);
        }
    }

    private static Refusal BackOff(OwnerState state, Credential credential, Refusal cause)
    {
        credential.Health.Backoff = credential.Health.Backoff.After(state.Clock.Uptime);
        return credential.Health.LastFailure = cause;
    }

    private static Refusal MayBeDead(OwnerState state, CredentialKey key, IssuerFault fault)
    {
        var message = $"your login at {key} gets no token, though the issuer answers other requests: {fault.Message}";
        var doubt = state.Grants.WithLogin(Reason.IssuerOutage, message, key);
        return doubt with { Remedy = $"it is tried again by itself. If this goes on, the login may be dead; {doubt.Remedy}" };
    }
}
