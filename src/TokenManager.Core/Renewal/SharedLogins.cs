using TokenManager.Core.Persistence;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>Keeps one owner's credentials in step with the other daemons, where the store is shared.</summary>
internal static class SharedLogins
{
    /// <summary>
    /// A mark in the store may be that of a daemon which has lost only its database connection, and still gets the issuer's
    /// answer. That daemon has this long to save the answer or to take its lock back, before we send the token again.
    /// </summary>
    internal static readonly TimeSpan TimeToComeBack = TimeSpan.FromSeconds(5);

    /// <summary>
    /// Takes the login's lock in the store, so that no other daemon sends its token, and reads the newest record.
    /// </summary>
    public static async Task<Result<LoginLock>> LockAsync(OwnerContext context, Credential credential)
    {
        if (context.Broker.Shared is not { } store)
        {
            return LoginLock.None;
        }

        try
        {
            for (var waitedFor = 0; ; await Task.Delay(TimeToComeBack, context.Clock.Time, context.Broker.Background.Stopping))
            {
                var held = await store.LockAsync(credential.LoginId, context.Broker.Background.Stopping);
                var refusal = await CatchUpAsync(context, KeyOf(context, credential));
                if (refusal is null && Claim(context, credential, ref waitedFor))
                {
                    return new LoginLock(() => held.IsHeld, () => Release(context, credential, held));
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
            return e.ToRefusal();
        }
        catch (OperationCanceledException)
        {
            return Refusals.Stopping;
        }
    }

    /// <summary>Adopts the record that the store has under a key.</summary>
    /// <returns>Null, or why the store could not be asked.</returns>
    public static async Task<Refusal?> CatchUpAsync(OwnerContext context, CredentialKey key)
    {
        try
        {
            // If the credential changes here while the store is being read, the record that was read is stale: read again.
            while (true)
            {
                var before = Current(context, key);
                if (await context.SavedAsync() is { } unsaved)
                {
                    return unsaved;
                }

                if (TryAdopt(context, key, before, await context.Broker.Shared!.ReadCredentialAsync(context.Owner, key)))
                {
                    return null;
                }
            }
        }
        catch (StoreException e)
        {
            return e.ToRefusal();
        }
    }

    private static CredentialKey KeyOf(OwnerContext context, Credential credential)
    {
        using var _ = context.Lock(out var _);
        return credential.Key;
    }

    private static CredentialRecord? Current(OwnerContext context, CredentialKey key)
    {
        using var _ = context.Lock(out var state);
        return state.Credentials.GetValueOrDefault(key)?.Record;
    }

    private static bool Claim(OwnerContext context, Credential credential, ref int waitedFor)
    {
        using var _ = context.Lock(out var _);
        var sends = credential.Record.UnansweredSends;
        (credential.IsLockedInStore, waitedFor) = (sends == 0 || sends == waitedFor, sends);
        return credential.IsLockedInStore;
    }

    private static Task Release(OwnerContext context, Credential credential, LoginLock held)
    {
        using (context.Lock(out _))
        {
            credential.IsLockedInStore = false;
        }

        // Keep the lock until a rotated token is saved, or other daemons would send the spent one. The caller need not wait.
        var released = ReleaseOnceSavedAsync(context, held);
        return context.Broker.Commits.Problem is null ? released : Task.CompletedTask;
    }

    private static async Task ReleaseOnceSavedAsync(OwnerContext context, LoginLock held)
    {
        while (context.Broker.Commits.Problem is not null)
        {
            await Task.Delay(TimeSpan.FromMilliseconds(250), context.Clock.Time, context.Broker.Background.Stopping);
        }

        await held.DisposeAsync();
    }

    private static bool TryAdopt(OwnerContext context, CredentialKey key, CredentialRecord? before, CredentialRecord? stored)
    {
        using var _ = context.Lock(out var state);
        var credential = state.Credentials.GetValueOrDefault(key);

        // We are refreshing this login, so do not adopt the stored record yet: the merge needs the token that we sent. Our
        // commit sends a NOTIFY, and we catch up then.
        if (credential is { IsLockedInStore: true } && credential.LoginId == stored?.LoginId)
        {
            return true;
        }

        if (!ReferenceEquals(credential?.Record, before))
        {
            return false;
        }

        if (before?.LoginId != stored?.LoginId)
        {
            Replace(state, key, stored);
        }
        else if (credential is not null)
        {
            Update(state, credential, stored!);
        }

        return true;
    }

    private static void Replace(OwnerState state, CredentialKey key, CredentialRecord? stored)
    {
        state.Credentials.Remove(key);
        if (stored is not null)
        {
            state.Credentials[key] = Credential.Stored(state.Context, stored);
        }

        CredentialChanges.Propagate(state, key, keepTokens: false);
    }

    private static void Update(OwnerState state, Credential credential, CredentialRecord stored)
    {
        var before = credential.Record;
        var isSameGrant = stored.Grant.Scopes.Equals(before.Grant.Scopes)
            && stored.Grant.Audiences.SequenceEqual(before.Grant.Audiences);
        credential.Record = stored with { RefusedNeeds = before.RefusedNeeds };

        // Another daemon's refresh counts as a probe, but only an answer to this one shows that its own outage is over.
        if (stored.RefreshedAt != before.RefreshedAt && !credential.Health.OutageHoldsJobs)
        {
            credential.Health.AcceptedAt = state.Clock.Uptime;
        }

        if (stored.Lapse?.At != before.Lapse?.At || !isSameGrant)
        {
            CredentialChanges.Propagate(state, credential.Key, keepTokens: true);
        }
    }
}
