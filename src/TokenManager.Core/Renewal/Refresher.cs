namespace TokenManager.Core;

/// <summary>A reply that has a token, and what was sent to get it.</summary>
internal sealed record Issued(IssuerReply Reply, TokenAsk Sent);

/// <summary>
/// Sends a credential's refresh token, and keeps what comes back. No other code uses a stored refresh token to get a token.
/// </summary>
internal sealed class Refresher(AccountState account, CredentialHealth health, SharedLogins shared)
{
    /// <summary>
    /// A token whose fate is unknown is sent this many times in all, promptly, to fall within the issuer's grace period.
    /// After that it is sent only when the issuer has just answered a request that does not carry it.
    /// </summary>
    public const int PromptSends = 3;

    private static readonly TimeSpan RecoveryPause = TimeSpan.FromMilliseconds(200);

    private Site Site => account.Site;

    /// <param name="stillWanted">
    /// Asked under the lock when the turn comes: a job may have left its phase while this waited.
    /// </param>
    public async Task<Result<Issued>> RefreshAsync(Credential credential, TokenAsk ask, Urgency urgency, Func<bool> stillWanted)
    {
        if (!health.Ready(credential).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var serial = provider.Policy.Rotates && credential.Record.Flow != LoginFlow.ClientCredentials;
        using var turn = await provider.Calls.EnterAsync(account.Owner, serial ? credential.Lane : null, urgency);
        if (!(serial ? await shared.LockAsync(credential) : LoginLock.None).Ok(out var locked, out refusal))
        {
            return refusal;
        }

        await using var held = locked;
        var setup = provider.Setup;
        if ((health.Ready(credential, stillWanted).Refusal ?? Site.Journal.Problem) is { } notNow)
        {
            return notNow;
        }

        if (serial && credential.Record.UnansweredSends >= PromptSends
            && await IsAnsweringAsync(credential, provider) is { } silent)
        {
            return silent;
        }

        var sent = setup.Policy.ForRefresh(ask, credential.Record.Flow);
        while (true)
        {
            if (await MarkAsync(credential, setup.Policy, serial, held) is { } unsaved)
            {
                return unsaved;
            }

            var token = credential.Record.RefreshToken;
            var reply = await provider.CallAsync(
                account.Owner,
                () => token is null
                    ? setup.Issuer.GetClientTokenAsync(sent with { Owner = account.Owner })
                    : setup.Issuer.RefreshAsync(token, sent));
            var sendAgain = Keep(credential, provider, reply, serial);
            var failure = sendAgain ? null : health.Learn(credential, provider, reply.Fault, sent);
            if (!sendAgain)
            {
                // The next refresh's mark can then share a commit with this one's answer.
                turn.EndCall();
            }

            // The issuer has spent the old token. The lane is held, and the access token withheld, until the new one is durable.
            if ((serial || reply.RefreshToken is not null || failure is not null) && await account.SavedAsync() is { } notYet)
            {
                return notYet;
            }

            if (!sendAgain)
            {
                return failure is null ? new Issued(reply, sent) : failure;
            }

            await Task.Delay(RecoveryPause, Site.Clock.Time);
        }
    }

    /// <summary>Tries the issuer with no token of the owner's, where nothing harmless can be asked for with it.</summary>
    public async Task<Refusal?> CheckAsync(Credential credential)
    {
        if (!health.Ready(credential).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        using var turn = await provider.Calls.EnterAsync(account.Owner, null, new Urgency());
        return await IsAnsweringAsync(credential, provider)
            ?? health.Learn(credential, provider, null, new TokenAsk(SciTokens.ScopeSet.Empty, AudienceSet.Empty));
    }

    private async Task<Refusal?> IsAnsweringAsync(Credential credential, Provider provider)
    {
        var check = await provider.CallAsync(
            account.Owner, () => provider.Setup.Issuer.CheckAsync(CancellationToken.None), c => c.Fault);
        return check.Fault is null ? null : health.Trouble(credential, provider, check.Fault);
    }

    // The mark tells a restarted daemon to recover at once, and saving it proves that the answer can be saved too.
    private async Task<Refusal?> MarkAsync(Credential credential, ProviderPolicy policy, bool serial, LoginLock held)
    {
        using (account.Lock())
        {
            if (!account.Has(credential) || credential.Record.Lapse is not null || credential.Record.Client != policy.Client)
            {
                return CredentialHealth.Superseded;
            }

            if (!serial)
            {
                return null;
            }

            CountSend(credential, +1);
        }

        var unsaved = await account.SavedAsync() ?? (held.IsHeld ? null : CredentialHealth.Superseded);
        if (unsaved is not null)
        {
            using var _ = account.Lock();
            CountSend(credential, -1);
        }

        return unsaved;
    }

    /// <returns>True if the outcome is unknown, and the token is to be sent again at once.</returns>
    private bool Keep(Credential credential, Provider provider, IssuerReply reply, bool serial)
    {
        using var _ = account.Lock();
        var record = credential.Record;
        if (!account.Has(credential) || record.Lapse is not null)
        {
            return false;
        }

        if (reply.Fault is not null && reply.RefreshToken is null)
        {
            CountSend(credential, serial && !reply.Fault.OutcomeUnknown ? -1 : 0);
            return serial && reply.Fault is { OutcomeUnknown: true, RetryAfter: null } && record.UnansweredSends < PromptSends;
        }

        if (record.UnansweredSends > 1)
        {
            provider.CountRecovery(recovered: true);
        }

        var now = Site.Clock.Now;
        var end = reply.RefreshTokenExpiresAt ?? (record.ExpiresAt > now ? record.ExpiresAt : null);

        // A life counted from each refresh ends later by the time between them. Too short a time shows nothing.
        if (now - record.RefreshedAt >= TimeSpan.FromSeconds(4) && record.ExpiresAt is not null)
        {
            credential.ExpirySlides = end - record.ExpiresAt > (now - record.RefreshedAt) / 2;
        }

        account.Save(credential, record with
        {
            RefreshToken = record.RefreshToken is null ? null : reply.RefreshToken ?? record.RefreshToken,
            Identity = record.Identity ?? reply.Identity,
            UnansweredSends = 0,
            RefreshedAt = now,
            ExpiresAt = end,
        });
        return false;
    }

    private void CountSend(Credential credential, int change)
    {
        if (change != 0 && account.Has(credential))
        {
            account.Save(credential, credential.Record with { UnansweredSends = credential.Record.UnansweredSends + change });
        }
    }
}
