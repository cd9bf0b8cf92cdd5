using TokenManager.Core.Issuers;
using TokenManager.Core.Persistence;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>
/// Runs one refresh: waits in the provider's queue, takes the credential's locks, sends, and records the outcome.
/// </summary>
/// <param name="stillWanted">Asked under the owner's lock after each wait, since a job may have left its phase meanwhile.</param>
internal sealed class RefreshRunner(OwnerContext context, Credential credential, CallPriority priority, Func<bool> stillWanted)
{
    /// <returns>An answer that has a token, or why there is none.</returns>
    public Task<Result<AnsweredRequest>> RefreshAsync(TokenAsk ask) =>
        RunAsync(evenIfLapsed: false, classifier => classifier.RefreshAsync(ask));

    /// <returns>Null if the login works, also if it had lapsed.</returns>
    public async Task<Refusal?> ProbeAsync() =>
        (await RunAsync(evenIfLapsed: true, classifier => classifier.ProbeAsync())).Refusal;

    /// <summary>Calls the issuer with no owner's token, for a credential that has no harmless probe.</summary>
    public async Task<Refusal?> CheckIssuerAsync()
    {
        if (!MayCall().Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        using var lease = await provider.Calls.EnterAsync(context.Owner, null, priority);
        RefreshOutcome outcome = await provider.CheckAsync(context.Owner) is { } fault
            ? new RefreshOutcome.ProviderFailed(fault)
            : new RefreshOutcome.IssuerReachable();
        using var _ = context.Lock(out var state);
        return OutcomeRecorder.Apply(state, credential, provider, outcome);
    }

    /// <summary>The credential's provider, or why it must not be called just now.</summary>
    public Result<Provider> MayCall(bool evenIfLapsed = false)
    {
        using var _ = context.Lock(out var state);
        return MayCall(state, evenIfLapsed);
    }

    /// <inheritdoc cref="MayCall(bool)"/>
    public Result<Provider> MayCall(OwnerState state, bool evenIfLapsed = false)
    {
        if (state.Broker.Background.Stopping.IsCancellationRequested)
        {
            return Refusals.Stopping;
        }

        if (!state.Has(credential) || !stillWanted())
        {
            return Refusals.Superseded;
        }

        if (!state.Broker.Provider(credential.Key.Provider).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var isUsable = credential.MaySendTo(provider.Policy) && !state.Unlisted.Contains(provider.Policy.Name)
            && (evenIfLapsed || credential.Record.Lapse is not { IsSuspected: false });
        refusal = (isUsable ? null : state.Grants.Unusable(credential.Key))
            ?? (state.Clock.Uptime < credential.Health.Backoff.Until ? credential.Health.LastFailure : null)
            ?? (provider.Cooldown is var (cause, _) ? cause with { Credential = credential.Key } : null);
        return refusal is null ? provider : refusal;
    }

    private async Task<Result<AnsweredRequest>> RunAsync(bool evenIfLapsed, Func<FailureClassifier, Task<RefreshOutcome>> refresh)
    {
        if (!MayCall(evenIfLapsed).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var kind = credential.Kind(provider.Policy);
        var rotates = kind.Rotates(provider.Policy);
        using var lease = await provider.Calls.EnterAsync(context.Owner, rotates ? credential.Mutex : null, priority);
        if (!(rotates ? await SharedLogins.LockAsync(context, credential) : LoginLock.None).Ok(out var storeLock, out refusal))
        {
            return refusal;
        }

        await using var held = storeLock;
        bool mustCheckIssuerFirst;
        using (context.Lock(out var state))
        {
            refusal = MayCall(state, evenIfLapsed).Refusal ?? state.Broker.Commits.Problem;
            mustCheckIssuerFirst = rotates && credential.Record.UnansweredSends >= RefreshTokenRotator.PromptSends;
        }

        if (refusal is not null)
        {
            return refusal;
        }

        var rotator = new RefreshTokenRotator(context, credential, provider, lease, storeLock) { Kind = kind, Rotates = rotates };
        var outcome = mustCheckIssuerFirst && await provider.CheckAsync(context.Owner) is { } fault
            ? new RefreshOutcome.ProviderFailed(fault)
            : await refresh(new FailureClassifier(context, credential, provider, rotator));
        if (outcome is RefreshOutcome.Issued issued)
        {
            return issued.Answer;
        }

        // A failure is durable before anyone hears of it, and before another daemon may send the token.
        refusal = rotator.Record(outcome)!;
        lease.EndCall();
        return await context.SavedAsync() ?? refusal;
    }
}
