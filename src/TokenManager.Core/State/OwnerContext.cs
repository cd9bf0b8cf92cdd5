namespace TokenManager.Core.State;

/// <summary>
/// One owner, and the lock on their state. Each owner has a lock of their own, so that no owner waits for another.
/// <see cref="Lock"/> is the only way to the state. A method that takes an <see cref="OwnerState"/> therefore runs under the
/// lock, and one that takes this context does not.
/// </summary>
internal sealed class OwnerContext
{
    [ThreadStatic]
    private static OwnerContext? lockedByThisThread;

    private readonly Lock gate = new();
    private readonly OwnerState guarded;

    public OwnerContext(Owner owner, BrokerContext broker)
    {
        (Owner, Broker) = (owner, broker);
        guarded = new OwnerState(this);
    }

    public Owner Owner { get; }

    public BrokerContext Broker { get; }

    public Clock Clock => Broker.Clock;

    /// <summary>Takes the lock until the scope is disposed of. The scope is a ref struct, so no await can come between.</summary>
    /// <exception cref="InvalidOperationException">This thread already holds an owner's lock.</exception>
    public LockScope Lock(out OwnerState state)
    {
        Enter(Timeout.Infinite);
        state = guarded;
        return new LockScope(this);
    }

    /// <returns>False if the lock was taken, or the work declined.</returns>
    public bool TryWithoutWaiting(Func<OwnerState, bool> work)
    {
        if (!Enter(0))
        {
            return false;
        }

        using var _ = new LockScope(this);
        return work(guarded);
    }

    /// <summary>Completes with null once every change so far is durable, or with the reason why the store cannot save.</summary>
    public Task<Refusal?> SavedAsync() => Broker.Commits.SavedAsync();

    /// <summary>Passes a part of the state through, and throws if it was kept past the end of the lock's scope.</summary>
    public T Guard<T>(T part) =>
        lockedByThisThread == this ? part : throw new InvalidOperationException("An owner's state was used without its lock.");

    // A nested scope would commit half of the outer one's changes, and two owners' locks could deadlock.
    private bool Enter(int timeout)
    {
        if (lockedByThisThread is not null)
        {
            throw new InvalidOperationException("An owner's lock was taken while one was held.");
        }

        lockedByThisThread = gate.TryEnter(timeout) ? this : null;
        return lockedByThisThread is not null;
    }

    /// <summary>At its end, the changes that were made in it go to the commit queue, to be saved all or not at all.</summary>
    public readonly ref struct LockScope(OwnerContext context)
    {
        public void Dispose()
        {
            context.guarded.Flush();
            lockedByThisThread = null;
            context.gate.Exit();
        }
    }
}
