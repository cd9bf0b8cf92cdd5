namespace TokenManager.Core;

/// <summary>Keeps one owner's credentials in step with the other daemons, where the store is shared.</summary>
internal sealed class SharedLogins(OwnerState account, HoldEvaluator holds)
{
    /// <summary>
    /// A send with no outcome may be that of a daemon which has lost only its connection to the store, and has the answer or
    /// will get it. It has this long to save the answer or to take its lock back, before the token is sent again.
    /// </summary>
    internal static readonly TimeSpan TimeToComeBack = TimeSpan.FromSeconds(5);

    private BrokerContext Broker => account.Broker;

    /// <summary>Makes the credential this daemon's alone to send, and brings it up to date.</summary>
    public async Task<Result<LoginLock>> LockAsync(Credential credential)
    {
        if (Broker.Shared is not { } store)
        {
            return LoginLock.None;
        }

        try
        {
            for (var waitedFor = 0; ; await Task.Delay(TimeToComeBack, Broker.Clock.Time, Broker.Background.Stopping))
            {
                var held = await store.LockAsync(credential.Record.LoginId, Broker.Background.Stopping);
                var refusal = await CatchUpAsync(credential.Key);
                if (refusal is null && Claim(credential, ref waitedFor))
                {
                    return new LoginLock(() => held.IsHeld, () => Release(credential, held));
                }

                await held.DisposeAsync();
                if (refusal is not null)
                {
                    return refusal;
                }
            }
        }
        catch (StoreException e)
        {
            return Refusals.StoreAway(e);
        }
        catch (OperationCanceledException)
        {
            return Refusals.Stopping;
        }
    }

    /// <summary>Takes over what the store has under a key.</summary>
    /// <returns>Null, or why the store could not be asked.</returns>
    public async Task<Refusal?> CatchUpAsync(CredentialKey key)
    {
        try
        {
            // The store's answer is older than any change made here meanwhile, so after one it is asked again.
            while (true)
            {
                var before = Current(key);
                if (await account.SavedAsync() is { } unsaved)
                {
                    return unsaved;
                }

                if (TryAdopt(key, before, await Broker.Shared!.ReadCredentialAsync(account.Owner, key)))
                {
                    return null;
                }
            }
        }
        catch (StoreException e)
        {
            return Refusals.StoreAway(e);
        }
    }

    private CredentialRecord? Current(CredentialKey key)
    {
        using var _ = account.Lock();
        return account.Credentials.GetValueOrDefault(key)?.Record;
    }

    private bool Claim(Credential credential, ref int waitedFor)
    {
        using var _ = account.Lock();
        var sends = credential.Record.UnansweredSends;
        (credential.IsLocked, waitedFor) = (sends == 0 || sends == waitedFor, sends);
        return credential.IsLocked;
    }

    private Task Release(Credential credential, LoginLock held)
    {
        using (account.Lock())
        {
            credential.IsLocked = false;
        }

        // Until a rotated token is saved, the others would send the one that it has replaced. The caller need not wait for that.
        var released = ReleaseOnceSavedAsync(held);
        return Broker.Commits.Problem is null ? released : Task.CompletedTask;
    }

    private async Task ReleaseOnceSavedAsync(LoginLock held)
    {
        while (Broker.Commits.Problem is not null)
        {
            await Task.Delay(TimeSpan.FromMilliseconds(250), Broker.Clock.Time, Broker.Background.Stopping);
        }

        await held.DisposeAsync();
    }

    private bool TryAdopt(CredentialKey key, CredentialRecord? before, CredentialRecord? stored)
    {
        using var _ = account.Lock();
        var credential = account.Credentials.GetValueOrDefault(key);

        // An answer must be saved as that to the token which was sent. Saving it brings the news round again.
        if (credential is { IsLocked: true } && credential.Record.LoginId == stored?.LoginId)
        {
            return true;
        }

        if (!ReferenceEquals(credential?.Record, before))
        {
            return false;
        }

        if (before?.LoginId != stored?.LoginId)
        {
            Replace(key, stored);
        }
        else if (credential is not null)
        {
            Update(credential, stored!);
        }

        return true;
    }

    private void Replace(CredentialKey key, CredentialRecord? stored)
    {
        account.Credentials.Remove(key);
        if (stored is not null)
        {
            account.Credentials[key] = Credential.Stored(stored, account.Clock);
        }

        account.Tokens.Reset(key);
        holds.Review(key);
    }

    private void Update(Credential credential, CredentialRecord stored)
    {
        var before = credential.Record;
        var isSameGrant = stored.Grant.Scopes.Equals(before.Grant.Scopes)
            && stored.Grant.Audiences.SequenceEqual(before.Grant.Audiences);
        credential.Record = stored with { RefusedNeeds = before.RefusedNeeds };

        // Another daemon's refresh counts as a probe, but only an answer to this one shows that its own outage is over.
        if (stored.RefreshedAt != before.RefreshedAt && !credential.OutageHoldsJobs)
        {
            credential.AnsweredAt = account.Clock.Uptime;
        }

        if (stored.Lapse?.At != before.Lapse?.At || !isSameGrant)
        {
            credential.Subjects.Clear();
            account.Tokens.RetryFailed();
            holds.Review(credential.Key);
        }
    }
}
