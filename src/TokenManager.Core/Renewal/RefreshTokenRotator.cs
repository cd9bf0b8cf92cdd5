namespace TokenManager.Core;

/// <summary>An issuer's reply, and what was sent to get it.</summary>
internal sealed record AnsweredRequest(IssuerReply Reply, TokenAsk Sent);

/// <summary>
/// Sends a credential's refresh token, and keeps what comes back. No other code uses a stored refresh token to get a token.
/// Whoever has one of these holds the credential's lane, and its lock in a shared store.
/// </summary>
internal sealed class RefreshTokenRotator(
    OwnerState account, LapseKeeper lapses, Credential credential, Provider provider, CallQueue.Lease turn, LoginLock held)
{
    /// <summary>
    /// A token whose fate is unknown is sent this many times in all, promptly, to fall within the issuer's grace period.
    /// After that it is sent only when the issuer has just answered a request that does not carry it.
    /// </summary>
    public const int PromptSends = 3;

    private static readonly TimeSpan RecoveryPause = TimeSpan.FromMilliseconds(200);

    private readonly ProviderSetup setup = provider.Setup;

    public Credential Credential => credential;

    public Provider Provider => provider;

    /// <summary>True if the token may rotate, so that no other send of it is under way.</summary>
    public required bool IsSerial { get; init; }

    /// <summary>After an answer with a token, nothing more may be sent in this turn.</summary>
    public async Task<Result<AnsweredRequest>> SendAsync(TokenAsk ask)
    {
        var sent = setup.Policy.ForRefresh(ask, credential.Record.Flow);
        while (true)
        {
            if (!(await MarkAsync()).Ok(out var record, out var refusal))
            {
                return refusal;
            }

            var reply = await provider.CallAsync(
                account.Owner,
                () => record.Flow == LoginFlow.ClientCredentials
                    ? setup.Issuer.GetClientTokenAsync(sent with { Owner = account.Owner })
                    : setup.Issuer.RefreshAsync(record.RefreshToken!, sent));
            var sendAgain = Keep(reply);
            if (reply.Fault is null)
            {
                // The next refresh's mark can then share a commit with this one's answer.
                turn.EndCall();
            }

            // The issuer has spent the old token. The lane is held, and the access token withheld, until the new one is durable.
            if ((reply.RefreshToken is not null || (IsSerial && (sendAgain || reply.Fault is null)))
                && await account.SavedAsync() is { } notYet)
            {
                return notYet;
            }

            if (!sendAgain)
            {
                return new AnsweredRequest(reply, sent);
            }

            await Task.Delay(RecoveryPause, account.Clock.Time);
        }
    }

    // The mark tells a restarted daemon to recover at once, and saving it proves that the answer can be saved too.
    private async Task<Result<CredentialRecord>> MarkAsync()
    {
        CredentialRecord record;
        using (account.Lock())
        {
            record = credential.Record;
            if (!account.Has(credential) || !record.MayBeSent || record.Client != setup.Policy.Client)
            {
                return CredentialHealth.Superseded;
            }

            if (!IsSerial)
            {
                return record;
            }

            CountSend(+1);
        }

        if ((await account.SavedAsync() ?? (held.IsHeld ? null : CredentialHealth.Superseded)) is { } unsaved)
        {
            using var _ = account.Lock();
            CountSend(-1);
            return unsaved;
        }

        return record;
    }

    /// <returns>True if the outcome is unknown, and the token is to be sent again at once.</returns>
    private bool Keep(IssuerReply reply)
    {
        using var _ = account.Lock();
        var record = credential.Record;
        if (!account.Has(credential))
        {
            // A login that has been replaced may still be revoked, and that takes its newest token.
            credential.Record = record with { RefreshToken = reply.RefreshToken ?? record.RefreshToken };
            return false;
        }

        if (reply.Fault is not null && reply.RefreshToken is null)
        {
            CountSend(IsSerial && !reply.Fault.OutcomeUnknown ? -1 : 0);
            return IsSerial && reply.Fault is { OutcomeUnknown: true, RetryAfter: null } && record.UnansweredSends < PromptSends;
        }

        if (record.UnansweredSends > 1)
        {
            provider.CountRecovery(recovered: true);
        }

        var now = account.Clock.Now;
        var end = reply.RefreshTokenExpiresAt ?? (record.ExpiresAt > now ? record.ExpiresAt : null);

        // A life counted from each refresh ends later by the time between them. Too short a time shows nothing.
        if (now - record.RefreshedAt >= TimeSpan.FromSeconds(4) && record.ExpiresAt is not null)
        {
            credential.ExpirySlides = end - record.ExpiresAt > (now - record.RefreshedAt) / 2;
        }

        account.Save(credential, record with
        {
            RefreshToken = record.RefreshToken is null ? null : reply.RefreshToken ?? record.RefreshToken,
            MayHaveSuccessor = false,
            Identity = record.Identity ?? reply.Identity,
            UnansweredSends = 0,
            RefreshedAt = now,
            ExpiresAt = end,
            Lapse = null,
        });
        if (record.Lapse is not null)
        {
            lapses.Revived(credential);
        }

        return false;
    }

    private void CountSend(int change)
    {
        if (change != 0 && account.Has(credential))
        {
            account.Save(credential, credential.Record with { UnansweredSends = credential.Record.UnansweredSends + change });
        }
    }
}
