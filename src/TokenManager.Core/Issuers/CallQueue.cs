namespace TokenManager.Core.Issuers;

/// <summary>
/// Decides whose call to one issuer goes next. It caps the calls under way, keeps some room that no single owner can take,
/// puts waiting callers before renewals, and lets one call at a time through a <see cref="CredentialMutex"/>.
/// </summary>
internal sealed class CallQueue(Func<int> capacity)
{
    // At every eighth lease, priority is ignored, or one owner's callers could keep another's renewals out for ever.
    private const int FairEvery = 8;

    private readonly Lock gate = new();
    private readonly Dictionary<Owner, OwnerQueue> owners = [];
    private long granted;

    public int Running { get; private set; }

    public int Waiting { get; private set; }

    /// <summary>Waits for a lease, which the caller gives back by disposing of it.</summary>
    public async Task<Lease> EnterAsync(Owner owner, CredentialMutex? mutex, CallPriority priority)
    {
        Lease lease;
        var wasUrgent = priority.IsRaised;
        lock (gate)
        {
            var queued = owners.GetValueOrDefault(owner) ?? (owners[owner] = new OwnerQueue(owner) { LastGranted = granted });
            lease = new Lease(this, queued, mutex, priority);
            queued.Leases++;
            Waiting++;
            Offer(lease);
        }

        if (!wasUrgent && await Task.WhenAny(lease.Granted.Task, priority.Raised) == priority.Raised)
        {
            lock (gate)
            {
                Offer(lease);
            }
        }

        await lease.Granted.Task;
        return lease;
    }

    // A lease whose priority is raised is queued twice, and WaitQueue.Take skips the second entry.
    private void Offer(Lease lease)
    {
        lease.Queue.Waiters.Add(lease);
        Dispatch();
    }

    private void Dispatch()
    {
        while (Running < capacity() && Choose() is { } queued)
        {
            if (queued.Waiters.Take() is not { } lease)
            {
                continue;
            }

            if (lease.Mutex is { Busy: true })
            {
                lease.Mutex.Waiters.Add(lease);
                continue;
            }

            lease.Mutex?.Busy = true;
            (queued.LastGranted, queued.Running) = (++granted, queued.Running + 1);
            (Running, Waiting) = (Running + 1, Waiting - 1);
            lease.Granted.SetResult();
        }
    }

    private OwnerQueue? Choose()
    {
        var mostForOne = Math.Max(1, capacity() - Math.Max(1, capacity() / 8));
        var fair = (granted + 1) % FairEvery == 0;
        return owners.Values
            .Where(queued => queued.Running < mostForOne && !queued.Waiters.IsEmpty)
            .MinBy(queued => (!fair && !queued.Waiters.HasUrgent, queued.Running, queued.LastGranted));
    }

    private void EndCall(Lease lease)
    {
        lock (gate)
        {
            StopCounting(lease);
            Dispatch();
        }
    }

    private void Leave(Lease lease)
    {
        lock (gate)
        {
            StopCounting(lease);
            if (--lease.Queue.Leases == 0)
            {
                owners.Remove(lease.Queue.Owner);
            }

            lease.Mutex?.Busy = false;
            if (lease.Mutex?.Waiters.Take() is { } next)
            {
                next.Queue.Waiters.Add(next);
            }

            Dispatch();
        }
    }

    private void StopCounting(Lease lease)
    {
        if (!lease.HasCalled)
        {
            (lease.HasCalled, lease.Queue.Running, Running) = (true, lease.Queue.Running - 1, Running - 1);
        }
    }

    /// <summary>Keeps apart the calls that send one credential's refresh token.</summary>
    internal sealed class CredentialMutex
    {
        public bool Busy { get; set; }

        public WaitQueue Waiters { get; } = new();
    }

    internal sealed class WaitQueue
    {
        private readonly Queue<Lease> urgent = [];
        private readonly Queue<Lease> others = [];

        public bool HasUrgent => urgent.Count > 0;

        public bool IsEmpty => urgent.Count + others.Count == 0;

        public void Add(Lease lease) => (lease.Priority.IsRaised ? urgent : others).Enqueue(lease);

        public Lease? Take()
        {
            while (urgent.TryDequeue(out var lease) || others.TryDequeue(out lease))
            {
                if (!lease.Granted.Task.IsCompleted)
                {
                    return lease;
                }
            }

            return null;
        }
    }

    internal sealed class OwnerQueue(Owner owner)
    {
        public Owner Owner => owner;

        public WaitQueue Waiters { get; } = new();

        public int Leases { get; set; }

        public int Running { get; set; }

        public long LastGranted { get; set; }
    }

    internal sealed class Lease(CallQueue queue, OwnerQueue queued, CredentialMutex? mutex, CallPriority priority) : IDisposable
    {
        public OwnerQueue Queue => queued;

        public CredentialMutex? Mutex => mutex;

        public CallPriority Priority => priority;

        public TaskCompletionSource Granted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool HasCalled { get; set; }

        /// <summary>Makes room at the issuer for another call, and keeps the mutex.</summary>
        public void EndCall() => queue.EndCall(this);

        public void Dispose() => queue.Leave(this);
    }
}
