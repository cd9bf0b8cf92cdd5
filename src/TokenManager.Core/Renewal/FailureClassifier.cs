namespace TokenManager.Core;

/// <summary>
/// Finds out what a failed refresh follows: one need, the login, or the provider. An issuer's error seldom says, so it is
/// asked again. A request with no owner's token tells the provider's faults from the rest, and a probe tells the login's
/// from the need's.
/// </summary>
internal sealed class FailureClassifier(OwnerState account, CredentialHealth health, LapseKeeper lapses, NeedRefusals verdicts)
{
    // An answer with no OAuth error may come from anything on the way to the issuer, so one round of them proves little.
    private const int BareRoundsBeforeLapse = 3;

    /// <returns>What to tell those who wait; null if the answer has a token.</returns>
    public async Task<Refusal?> JudgeAsync(RefreshTokenRotator turn, AnsweredRequest answer)
    {
        var (credential, provider) = (turn.Credential, turn.Provider);
        switch (answer.Reply.Fault)
        {
            case null:
                health.Answered(credential);
                return null;
            case { Kind: FaultKind.ScopeRejected or FaultKind.AudienceRejected } fault when credential.Record.Lapse is null:
                health.Answered(credential);
                return verdicts.Refused(credential.Key, provider.Policy, fault, answer.Sent);
            case { Kind: FaultKind.Refused or FaultKind.ScopeRejected or FaultKind.AudienceRejected } fault:
                return await provider.OwnFaultAsync(account.Owner, fault) is { } providers
                    ? health.LastTransientFailure(credential, provider, providers)
                    : await JudgeRefusalAsync(turn, fault, answer.Sent);
            case var fault:
                return await JudgeOtherAsync(turn, fault, answer.Sent);
        }
    }

    /// <summary>Tries the login's probes until one brings a token.</summary>
    public async Task<Result<AnsweredRequest>> ProbeAsync(RefreshTokenRotator turn)
    {
        var (credential, provider) = (turn.Credential, turn.Provider);
        var round = await TryProbesAsync(turn, except: null);
        if (round.Outcome is { } outcome)
        {
            return outcome;
        }

        if (round.Refused is not { } fault)
        {
            return CredentialHealth.Superseded;
        }

        if (await provider.OwnFaultAsync(account.Owner, fault) is { } providers)
        {
            return health.LastTransientFailure(credential, provider, providers);
        }

        // An issuer may refuse what only the daemon would ask for, and still serve every job.
        return round.Telling is not null || credential.Record.Lapse is not null
            ? BlameLogin(turn, round.Telling ?? fault)
            : health.ProbesRefused(credential, fault);
    }

    private async Task<Refusal> JudgeRefusalAsync(RefreshTokenRotator turn, IssuerFault fault, TokenAsk sent)
    {
        var (credential, policy) = (turn.Credential, turn.Provider.Policy);
        if (credential.Record.Lapse is { } lapse)
        {
            return lapses.Suspect(credential, turn.Provider, lapse.Cause);
        }

        var round = await TryProbesAsync(turn, except: sent);
        if (round.Outcome?.Refusal is { } failure)
        {
            return failure;
        }

        // A probe that is refused for its scopes shows that the login itself was accepted.
        var followsLogin = round.Refused is { } refused
            ? refused.Kind == FaultKind.Refused
            : round.WasAProbe || (!fault.HasErrorCode && credential.Record.Flow != LoginFlow.ClientCredentials);
        if (round.Outcome is null && followsLogin)
        {
            return BlameLogin(turn, fault);
        }

        health.Answered(credential);
        return fault.HasErrorCode
            ? verdicts.Refused(credential.Key, policy, fault, sent)
            : Refusals.RequestFails(credential.Key, sent, fault);
    }

    private async Task<Refusal> JudgeOtherAsync(RefreshTokenRotator turn, IssuerFault fault, TokenAsk sent)
    {
        var (credential, provider) = (turn.Credential, turn.Provider);
        if (fault.Kind == FaultKind.GrantRejected && credential.Record.Flow != LoginFlow.ClientCredentials)
        {
            return lapses.Reject(credential, provider, fault.Message);
        }

        return await provider.OwnFaultAsync(account.Owner, fault) is { } providers
            ? health.LastTransientFailure(credential, provider, providers)
            : health.Unexplained(credential, provider, fault, sent);
    }

    private Refusal BlameLogin(RefreshTokenRotator turn, IssuerFault fault)
    {
        var credential = turn.Credential;
        var cause = fault.HasErrorCode
            ? fault.Message
            : $"{fault.Message}, each time, though it answers other requests. The login may be dead";
        return fault.HasErrorCode || credential.Record.Lapse is not null
            || credential.Backoff.Failures + 1 >= BareRoundsBeforeLapse
            ? lapses.Suspect(credential, turn.Provider, cause)
            : health.MayBeDead(credential, fault);
    }

    private async Task<Round> TryProbesAsync(RefreshTokenRotator turn, TokenAsk? except)
    {
        var (credential, provider) = (turn.Credential, turn.Provider);
        List<Probe> probes;
        TokenAsk? working;
        using (account.Lock())
        {
            (probes, working) = (Probes.For(account, credential, provider), credential.WorkingProbe);
        }

        var round = new Round
        {
            WasAProbe = probes.RemoveAll(probe => provider.Policy.ForRefresh(probe.Ask, credential.Record.Flow) == except) > 0,
        };
        var emptyWasRefused = false;
        foreach (var probe in probes)
        {
            if (!(await turn.SendAsync(probe.Ask)).Ok(out var answer, out var refusal))
            {
                return round with { Outcome = refusal };
            }

            switch (answer.Reply.Fault)
            {
                case null:
                    provider.RefusesEmptyTokens |= emptyWasRefused && !probe.IsEmpty;
                    health.Answered(credential, probe.Ask);
                    return round with { Outcome = answer };
                case { Kind: FaultKind.Refused or FaultKind.ScopeRejected or FaultKind.AudienceRejected } fault:
                    emptyWasRefused |= probe.IsEmpty && fault is { Kind: FaultKind.Refused, HasErrorCode: true };
                    var isTelling = fault.Kind == FaultKind.Refused && (probe.IsReal || probe.Ask == working);
                    round = round with { Refused = fault, Telling = isTelling ? fault : round.Telling };
                    break;
                case var fault:
                    return round with { Outcome = await JudgeOtherAsync(turn, fault, answer.Sent) };
            }
        }

        return round;
    }

    private sealed record Round
    {
        /// <summary>A token, or a failure other than a refusal. Null if every probe was refused, or there was none.</summary>
        public Result<AnsweredRequest>? Outcome { get; init; }

        /// <summary>The last refusal.</summary>
        public IssuerFault? Refused { get; init; }

        /// <summary>The refusal of a probe that has worked before, or that a job would make too.</summary>
        public IssuerFault? Telling { get; init; }

        /// <summary>True if the request that is being judged asked for no more than a probe does.</summary>
        public bool WasAProbe { get; init; }
    }
}
