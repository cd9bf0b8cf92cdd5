namespace TokenManager.Core;

/// <summary>Waits for a credential's turn at its issuer, and makes a real request or a probe in it.</summary>
internal sealed class RefreshRunner(
    OwnerState account, CredentialHealth health, LapseKeeper lapses, FailureClassifier judge, SharedLogins shared)
{
    /// <param name="stillWanted">
    /// Asked under the lock when the turn comes: a job may have left its phase while this waited.
    /// </param>
    /// <returns>An answer that has a token, or why there is none.</returns>
    public Task<Result<AnsweredRequest>> RefreshAsync(Credential credential, TokenAsk ask, CallPriority priority, Func<bool> stillWanted) =>
        InTurnAsync(credential, priority, () => health.Ready(credential, stillWanted), async turn =>
        {
            if (!(await turn.SendAsync(ask)).Ok(out var answer, out var refusal))
            {
                return refusal;
            }

            return await judge.JudgeAsync(turn, answer) is { } failure ? failure : answer;
        });

    /// <summary>Learns whether the login works, also if it has lapsed.</summary>
    /// <returns>Null if it does.</returns>
    public async Task<Refusal?> ProbeAsync(Credential credential, Func<bool> stillWanted) =>
        (await InTurnAsync(credential, new CallPriority(), () => health.ReadyForProbe(credential, stillWanted), judge.ProbeAsync))
        .Refusal;

    /// <summary>Tries the issuer with no token of the owner's, where nothing harmless can be asked for with it.</summary>
    public async Task<Refusal?> CheckAsync(Credential credential)
    {
        if (!health.Ready(credential).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        using var turn = await provider.Calls.EnterAsync(account.Owner, null, new CallPriority());
        if (await provider.CheckAsync(account.Owner) is { } fault)
        {
            return health.LastTransientFailure(credential, provider, fault);
        }

        health.Answered(credential);
        return null;
    }

    private async Task<Result<AnsweredRequest>> InTurnAsync(
        Credential credential, CallPriority priority, Func<Result<Provider>> ready, Func<RefreshTokenRotator, Task<Result<AnsweredRequest>>> work)
    {
        if (!ready().Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var serial = provider.Policy.Rotates && credential.Record.Flow != LoginFlow.ClientCredentials;
        using var place = await provider.Calls.EnterAsync(account.Owner, serial ? credential.Mutex : null, priority);
        if (!(serial ? await shared.LockAsync(credential) : LoginLock.None).Ok(out var locked, out refusal))
        {
            return refusal;
        }

        await using var held = locked;
        var turn = new RefreshTokenRotator(account, lapses, credential, provider, place, held) { IsSerial = serial };
        if ((ready().Refusal ?? account.Broker.Commits.Problem) is { } notNow)
        {
            return notNow;
        }

        if (serial && credential.Record.UnansweredSends >= RefreshTokenRotator.PromptSends
            && await provider.CheckAsync(account.Owner) is { } silent)
        {
            return health.LastTransientFailure(credential, provider, silent);
        }

        // A verdict is durable before anyone hears it, and before another daemon may send the token.
        var result = await work(turn);
        if (result.Refusal is null)
        {
            return result;
        }

        place.EndCall();
        return await account.SavedAsync() ?? result;
    }
}
