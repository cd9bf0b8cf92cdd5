using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.Persistence;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>
/// Sends a credential's refresh token, and has the reply saved. No other code uses a stored refresh token to get a token.
/// Whoever has one of these holds the credential's mutex, and its lock in a shared store.
/// </summary>
internal sealed class RefreshTokenRotator(
    OwnerContext context, Credential credential, Provider provider, CallQueue.Lease lease, LoginLock storeLock)
{
    /// <summary>
    /// If no answer comes, the token is sent this many times in all, at once, to fall within the issuer's grace period.
    /// After that it is sent only when the issuer has just answered a request that does not carry it.
    /// </summary>
    public const int PromptSends = 3;

    private static readonly TimeSpan ResendPause = TimeSpan.FromMilliseconds(200);

    private readonly ProviderSetup setup = provider.Setup;

    // True while the stored mark stands for no send whose outcome is unknown. The next send uses it, or Record takes it back.
    private bool hasSpareMark;

    public required CredentialKind Kind { get; init; }

    /// <summary>True if the token may rotate. Each send is then marked in the store first.</summary>
    public required bool Rotates { get; init; }

    /// <returns>
    /// <see cref="RefreshOutcome.Issued"/>, which has been recorded and is durable; or a failure, which the caller classifies
    /// and then passes to <see cref="Record"/>.
    /// </returns>
    public async Task<RefreshOutcome> SendAsync(TokenAsk ask, bool isProbe)
    {
        var sent = Kind.Adapt(ask, setup.Policy);
        for (; ; await Task.Delay(ResendPause, context.Clock.Time))
        {
            if (!(await MarkAsync()).Ok(out var record, out var refusal))
            {
                return new RefreshOutcome.Aborted(refusal);
            }

            var reply = await provider.CallAsync(context.Owner, () => Kind.SendAsync(setup.Issuer, record, sent));
            hasSpareMark &= reply is { RefreshToken: null, Fault.OutcomeUnknown: false };
            if (reply is not { RefreshToken: null, Fault: { } fault })
            {
                return await SaveAsync(new AnsweredRequest(reply, sent), isProbe ? ask : null);
            }

            if (!Rotates || fault is not { OutcomeUnknown: true, RetryAfter: null } || record.UnansweredSends >= PromptSends)
            {
                return new RefreshOutcome.Failed(fault, sent);
            }
        }
    }

    /// <inheritdoc cref="OutcomeRecorder.Apply"/>
    public Refusal? Record(RefreshOutcome outcome)
    {
        using var _ = context.Lock(out var state);
        if (hasSpareMark && state.Has(credential))
        {
            state.Save(credential, credential.Record with { UnansweredSends = credential.Record.UnansweredSends - 1 });
        }

        hasSpareMark = false;
        return OutcomeRecorder.Apply(state, credential, provider, outcome);
    }

    // The mark is write-ahead: a daemon that restarts and finds it resends at once. Saving it also proves that the store works.
    private async Task<Result<CredentialRecord>> MarkAsync()
    {
        CredentialRecord record;
        using (context.Lock(out var state))
        {
            if (!state.Has(credential) || !credential.MaySendTo(setup.Policy))
            {
                return Refusals.Superseded;
            }

            if (Rotates && !hasSpareMark)
            {
                state.Save(credential, credential.Record with { UnansweredSends = credential.Record.UnansweredSends + 1 });
                hasSpareMark = true;
            }

            record = credential.Record;
        }

        return Rotates && (await context.SavedAsync() ?? (storeLock.IsHeld ? null : Refusals.Superseded)) is { } refusal
            ? refusal
            : record;
    }

    private async Task<RefreshOutcome> SaveAsync(AnsweredRequest answer, TokenAsk? probe)
    {
        var (reply, issued) = (answer.Reply, new RefreshOutcome.Issued(answer, probe));
        Record(reply.Fault is null ? issued : new RefreshOutcome.Rotated(reply));
        if (reply.Fault is null)
        {
            // Another credential's mark can now share a commit with this answer.
            lease.EndCall();
        }

        // The issuer has spent the old token. The mutex is held, and the access token withheld, until the new one is durable.
        return (Rotates || reply.RefreshToken is not null) && await context.SavedAsync() is { } unsaved
            ? new RefreshOutcome.Aborted(unsaved)
            : reply.Fault is { } fault ? new RefreshOutcome.Failed(fault, answer.Sent)
            : issued;
    }
}
