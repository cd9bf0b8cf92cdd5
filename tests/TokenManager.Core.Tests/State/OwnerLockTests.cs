using Microsoft.Extensions.Logging.Abstractions;
using TokenManager.Core.State;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class OwnerLockTests : IDisposable
{
    // Nothing here writes, so no store is needed.
    private readonly BrokerContext broker = new(store: null!, new Clock(TimeProvider.System), NullLogger.Instance);

    [Fact]
    public void Taking_any_owners_lock_under_another_fails_at_once()
    {
        var (alice, bob) = (Context("alice"), Context("bob"));
        using (alice.Lock(out var state))
        {
            Assert.Throws<InvalidOperationException>(() => alice.Lock(out _).Dispose());
            Assert.Throws<InvalidOperationException>(() => bob.Lock(out _).Dispose());
            Assert.Equal(0, state.Jobs.Count);
        }

        Assert.True(bob.TryWithoutWaiting(_ => true));
    }

    [Fact]
    public void State_that_is_kept_past_its_lock_cannot_be_used()
    {
        Context("alice").Lock(out var state).Dispose();
        Assert.Throws<InvalidOperationException>(() => state.Credentials);
        using (Context("bob").Lock(out _))
        {
            Assert.Throws<InvalidOperationException>(() => state.Jobs);
        }
    }

    public void Dispose() => broker.Dispose();

    private OwnerContext Context(string name) => new(new Owner(name, 1000), broker);
}
