using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>
/// Finds out whose fault a failed refresh is: one need's, the login's or the provider's. An issuer's error seldom says, so the
/// issuer is asked again. A request with no owner's token shows whether the provider works, and a probe whether the login does.
/// </summary>
internal sealed class FailureClassifier(
    OwnerContext context, Credential credential, Provider provider, RefreshTokenRotator rotator)
{
    public async Task<RefreshOutcome> RefreshAsync(TokenAsk ask)
    {
        var outcome = await rotator.SendAsync(ask, isProbe: false);
        if (outcome is not RefreshOutcome.Failed(var fault, var sent) failed)
        {
            return outcome;
        }

        return !IsRefusal(fault) ? await ClassifyErrorAsync(failed)
            : await provider.OwnFaultAsync(context.Owner, fault) is { } own ? new RefreshOutcome.ProviderFailed(own)
            : IsLapsed() ? new RefreshOutcome.LoginRefused(fault)
            : fault.Kind == FaultKind.Refused ? await ClassifyRefusalAsync(fault, sent)
            : new RefreshOutcome.NeedRefused(fault, sent);
    }

    /// <summary>Tries the login's probes until one brings a token.</summary>
    public async Task<RefreshOutcome> ProbeAsync()
    {
        var round = await TryProbesAsync(except: null);
        if (round is not { Outcome: null, LastRefusal: { } fault })
        {
            return round.Outcome ?? new RefreshOutcome.Aborted(Refusals.Superseded);
        }

        // An issuer may refuse what only a probe would ask for, and still serve every job.
        return await provider.OwnFaultAsync(context.Owner, fault) is { } own ? new RefreshOutcome.ProviderFailed(own)
            : round.ConclusiveRefusal is not null || IsLapsed()
                ? new RefreshOutcome.LoginRefused(round.ConclusiveRefusal ?? fault)
            : new RefreshOutcome.ProbesRefused(fault);
    }

    private static bool IsRefusal(IssuerFault fault) =>
        fault.Kind is FaultKind.Refused or FaultKind.ScopeRejected or FaultKind.AudienceRejected;

    private bool IsLapsed()
    {
        using var _ = context.Lock(out var _);
        return credential.Record.Lapse is not null;
    }

    private async Task<RefreshOutcome> ClassifyErrorAsync(RefreshOutcome.Failed failed) =>
        failed.Fault.Kind == FaultKind.GrantRejected && rotator.Kind.CanLapse ? new RefreshOutcome.TokenDead(failed.Fault)
        : await provider.OwnFaultAsync(context.Owner, failed.Fault) is { } own ? new RefreshOutcome.ProviderFailed(own)
        : failed;

    private async Task<RefreshOutcome> ClassifyRefusalAsync(IssuerFault fault, TokenAsk sent)
    {
        var round = await TryProbesAsync(except: sent);

        // A probe that is refused for its scopes or its audience shows that the login itself was accepted.
        var followsLogin = round.LastRefusal is { } refusal
            ? refusal.Kind == FaultKind.Refused
            : round.SkippedOne || (!fault.HasErrorCode && rotator.Kind.CanLapse);
        return round.Outcome switch
        {
            null when followsLogin => new RefreshOutcome.LoginRefused(fault),
            null or RefreshOutcome.Issued => new RefreshOutcome.NeedRefused(fault, sent),
            var failure => failure,
        };
    }

    private async Task<ProbeRound> TryProbesAsync(TokenAsk? except)
    {
        List<Probe> probes;
        TokenAsk? working;
        using (context.Lock(out var state))
        {
            (probes, working) = (MaintenanceSchedule.ProbesFor(state, credential, provider), credential.Health.WorkingProbe);
        }

        var round = new ProbeRound(probes.RemoveAll(probe => rotator.Kind.Adapt(probe.Ask, provider.Policy) == except) > 0);
        var emptyWasRefused = false;
        foreach (var probe in probes)
        {
            var outcome = await rotator.SendAsync(probe.Ask, isProbe: true);
            if (outcome is not RefreshOutcome.Failed(var fault, _) || !IsRefusal(fault))
            {
                provider.RefusesEmptyTokens |= outcome is RefreshOutcome.Issued && emptyWasRefused && !probe.IsEmpty;
                outcome = outcome is RefreshOutcome.Failed failed ? await ClassifyErrorAsync(failed) : outcome;
                return round with { Outcome = outcome };
            }

            emptyWasRefused |= probe.IsEmpty && fault is { Kind: FaultKind.Refused, HasErrorCode: true };
            var isConclusive = fault.Kind == FaultKind.Refused && (probe.IsReal || probe.Ask == working);
            round = round with { LastRefusal = fault, ConclusiveRefusal = isConclusive ? fault : round.ConclusiveRefusal };
        }

        return round;
    }

    /// <param name="SkippedOne">True if the request that is being classified was the same as one of the probes.</param>
    /// <param name="Outcome">
    /// A token, or a failure other than a refusal. Null if every probe was refused, or there was none.
    /// </param>
    /// <param name="ConclusiveRefusal">The refusal of a probe that has worked before, or that a job would make too.</param>
    private sealed record ProbeRound(
        bool SkippedOne, RefreshOutcome? Outcome = null, IssuerFault? LastRefusal = null, IssuerFault? ConclusiveRefusal = null);
}
