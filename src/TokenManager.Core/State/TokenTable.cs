using TokenManager.Core.Persistence;

namespace TokenManager.Core.State;

/// <summary>
/// One owner's access tokens, which jobs use them, and when each needs attention.
/// </summary>
internal sealed class TokenTable(OwnerState state)
{
    private readonly Dictionary<TokenKey, TokenSlot> slots = [];
    private readonly DueQueue<TokenSlot> due = new();

    public int Count => slots.Count;

    public IEnumerable<TokenSlot> All => slots.Values;

    /// <summary>The slots whose last attempt failed. Only their jobs can be heading for a hold.</summary>
    public HashSet<TokenSlot> Failing { get; } = [];

    private Clock Clock => state.Clock;

    public TokenSlot? Find(TokenKey key) => slots.GetValueOrDefault(key);

    public TokenSlot Open(TokenKey key) => Find(key) ?? (slots[key] = new TokenSlot(key));

    /// <summary>Makes the job a user of the tokens of the phase in its record, and of no others.</summary>
    public void AttachJob(Job job)
    {
        DetachJob(job);
        var record = job.Record;
        if (record.Phase == Phase.Queued)
        {
            return;
        }

        var shared = record.Declaration.Isolation == Isolation.Shared;
        var node = record.Declaration.Isolation == Isolation.Node ? record.Node : null;
        job.Running = new RunningPhase([.. record.Declaration.In(record.Phase).Select(declared =>
            Open(shared ? new TokenKey(declared.Need) : new TokenKey(declared.Need, job.Id, record.Run, node)))]);
        foreach (var slot in job.Running.Slots)
        {
            if (slot.Users.Add(job) && slot.Users.Count == 1)
            {
                Store(slot, replace: false);
                Plan(slot);
            }
        }
    }

    public void DetachJob(Job job)
    {
        foreach (var slot in job.Running?.Slots ?? [])
        {
            if (slot.Users.Remove(job) && slot.Users.Count == 0)
            {
                Plan(slot);
            }
        }

        job.Running = null;
        job.Changed();
    }

    public void Fill(TokenSlot slot, AccessToken token)
    {
        slot.Put(token, Clock);
        Failing.Remove(slot);
        Store(slot, replace: true);
        foreach (var job in slot.Users)
        {
            if (Array.TrueForAll(job.Running!.Slots, other => other.Valid(Clock) is not null))
            {
                (job.Running.BlockedSince, job.Running.UnmetSince) = (null, null);
            }

            job.Changed();
        }

        Plan(slot);
    }

    public void Fail(TokenSlot slot, Refusal failure, TimeSpan retryAt)
    {
        var isNews = slot.Failure != failure;
        (slot.Failure, slot.FetchAt) = (failure, retryAt);
        Failing.Add(slot);
        foreach (var job in isNews ? slot.Users : [])
        {
            job.Changed();
        }

        Plan(slot);
    }

    /// <summary>Drops the chosen tokens. Those that jobs use are due to be fetched again at once.</summary>
    public void Reset(Func<TokenSlot, bool> which)
    {
        foreach (var slot in slots.Values.Where(which).ToList())
        {
            slot.Put(null, Clock);
            Failing.Remove(slot);
            Store(slot, replace: true);
            Plan(slot);
            foreach (var job in slot.Users)
            {
                job.Changed();
            }
        }
    }

    /// <summary>Makes the failed slots of one credential, or of all, due at once.</summary>
    public void RetryFailed(CredentialKey? key = null)
    {
        foreach (var slot in Failing.Where(slot => key is null || slot.Key.Need.Credential == key).ToList())
        {
            slot.FetchAt = Clock.Uptime;
            Plan(slot);
        }
    }

    /// <summary>
    /// After a restart or a jump of the clock, many renewals are overdue at once. Jitter spreads them over the time that is left.
    /// </summary>
    public void SpreadOverdue(TimeSpan windowForExpired)
    {
        foreach (var slot in slots.Values.ToList())
        {
            var remaining = slot.Remaining(Clock);
            if (slot.FetchAt <= Clock.Uptime || slot.FetchAt > Clock.Uptime + (remaining * 0.6))
            {
                slot.FetchAt = Clock.Uptime + Spans.Jitter(remaining > TimeSpan.Zero ? remaining / 2 : windowForExpired, 0, 1);
            }

            Plan(slot);
        }
    }

    /// <summary>
    /// The next slot in use whose renewal is due. Slots that nobody uses are dropped here, once they have run out.
    /// </summary>
    public TokenSlot? TakeDue()
    {
        while (due.TryTake(Clock.Uptime, out var slot))
        {
            if (slot.Users.Count > 0)
            {
                return slot;
            }

            Drop(slot);
        }

        return null;
    }

    /// <summary>
    /// Schedules the slot's renewal, or its removal if no job uses it. An unused shared token stays, without renewal, until it
    /// expires, because the next job will often want it. A run's own token goes at once.
    /// </summary>
    public void Plan(TokenSlot slot)
    {
        if (slot.Fetch is not null)
        {
            due.Remove(slot);
        }
        else if (slot.Users.Count > 0)
        {
            due.Set(slot, slot.FetchAt);
        }
        else if (slot.Key.Job is null)
        {
            due.Set(slot, Spans.Max(slot.FetchAt, Clock.Uptime + slot.Remaining(Clock)));
        }
        else
        {
            Drop(slot);
        }
    }

    private void Drop(TokenSlot slot)
    {
        slot.Put(null, Clock);
        Store(slot, replace: true);
        slots.Remove(slot.Key);
        Failing.Remove(slot);
        due.Remove(slot);
    }

    private void Store(TokenSlot slot, bool replace)
    {
        if (slot.IsStored && !replace)
        {
            return;
        }

        var wasStored = slot.IsStored;
        slot.IsStored = slot is { Token: not null, Users.Count: > 0 };
        if (slot.IsStored)
        {
            var login = state.Credentials[slot.Key.Need.Credential].Record.LoginId;
            state.Write(new Change.SaveToken(new TokenRecord(state.Owner, slot.Key, login, slot.Token!)));
        }
        else if (wasStored)
        {
            state.Write(new Change.DeleteToken(state.Owner, slot.Key));
        }
    }
}
