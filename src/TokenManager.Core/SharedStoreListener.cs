using System.Collections.Concurrent;
using TokenManager.Core.Persistence;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;

namespace TokenManager.Core;

/// <summary>Hears which credentials have changed in a shared store, and has this daemon read them again.</summary>
internal sealed class SharedStoreListener(Broker broker, BrokerContext context, ISharedStore store)
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    // A set, so that a credential which changes faster than it can be read costs no memory.
    private readonly ConcurrentDictionary<(Owner Owner, CredentialKey Key), bool> changed = [];
    private Signal news;

    /// <summary>Ends when the daemon stops.</summary>
    public async Task RunAsync() =>
        await Task.WhenAll(ListenAsync(context.Background.Stopping), CatchUpAsync(context.Background.Stopping))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private async Task ListenAsync(CancellationToken stopping)
    {
        for (var isFailing = false; ; await Task.Delay(RetryPause, context.Clock.Time, stopping))
        {
            try
            {
                await store.FollowAsync(Note, Listening, stopping);
            }
            catch (StoreException e) when (!isFailing)
            {
                isFailing = true;
                context.Log.NotFollowing(e.Message);
            }
            catch (StoreException)
            {
                // It has been logged.
            }

            // The store cannot tell of credentials that were deleted while we did not listen, so every one of ours is read again.
            void Listening()
            {
                isFailing = false;
                foreach (var credential in broker.Owners.SelectMany(owner => owner.Status.Credentials()))
                {
                    Note(credential.Owner, credential.Key);
                }
            }
        }
    }

    private void Note(Owner owner, CredentialKey key)
    {
        changed[(owner, key)] = true;
        news.Raise();
    }

    private async Task CatchUpAsync(CancellationToken stopping)
    {
        while (true)
        {
            var more = news.Next();
            foreach (var (owner, key) in changed.Keys)
            {
                stopping.ThrowIfCancellationRequested();
                changed.TryRemove((owner, key), out _);
                if (await SharedLogins.CatchUpAsync(broker.For(owner).Context, key) is not null)
                {
                    Note(owner, key);
                    await Task.Delay(RetryPause, context.Clock.Time, stopping);
                }
            }

            await more.WaitAsync(stopping);
        }
    }
}
