namespace TokenManager.Core;

/// <summary>
/// One owner's credentials, jobs and tokens, under one lock of their own, so that no owner waits for another.
/// Memory changes first. What was changed under the lock goes to the journal as one piece, and whoever acknowledges it
/// awaits <see cref="SavedAsync"/> before doing so.
/// </summary>
internal sealed class OwnerState
{
    private readonly Lock gate = new();
    private List<Change>? changes;

    public OwnerState(Owner owner, BrokerContext context)
    {
        (Owner, Broker) = (owner, context);
        Grants = new GrantChecker(this);
        Tokens = new TokenTable(this);
    }

    public Owner Owner { get; }

    public BrokerContext Broker { get; }

    public Clock Clock => Broker.Clock;

    public Dictionary<CredentialKey, Credential> Credentials { get; } = [];

    public JobTable Jobs { get; } = new();

    public TokenTable Tokens { get; }

    public GrantChecker Grants { get; }

    /// <summary>The providers that list their owners, and not this one.</summary>
    public HashSet<Name> Unlisted { get; } = [];

    /// <summary>Takes the lock until the result is disposed of. Never nest this, and never await under it.</summary>
    public Held Lock()
    {
        gate.Enter();
        return new Held(this);
    }

    /// <summary>Does the work under the lock, unless someone else holds that.</summary>
    public bool TryUnderLock(Action work)
    {
        if (!gate.TryEnter())
        {
            return false;
        }

        using var _ = new Held(this);
        work();
        return true;
    }

    public Task<Refusal?> SavedAsync() => Broker.Commits.SavedAsync();

    /// <summary>
    /// Makes a change under the lock, and returns once it is durable. One that changes nothing waits too: it may repeat a call
    /// whose change is not durable yet.
    /// </summary>
    public async Task<Result<T>> DurablyAsync<T>(Func<Result<T>> change)
        where T : notnull
    {
        Result<T> result;
        using (Lock())
        {
            result = Broker.Commits.Problem is { } problem ? problem : change();
        }

        return result.Refusal is null && await SavedAsync() is { } unsaved ? unsaved : result;
    }

    public void Write(Change change) => (changes ??= []).Add(change);

    /// <summary>Hands the changes so far to the journal. Call under the lock, so that they stay in their order.</summary>
    public void Flush()
    {
        if (changes is { } made)
        {
            changes = null;
            Broker.Commits.Write(made);
        }
    }

    public void Save(Credential credential, CredentialRecord record)
    {
        Write(new Change.SaveCredential(record, Before: credential.Record));
        credential.Record = record;
    }

    public void Save(Job job, JobRecord record)
    {
        Broker.Tickets.Replace(record, job.Record.Tickets, record.Tickets);
        Write(new Change.SaveJob(job.Record = record));
    }

    /// <summary>False once the credential has been deleted, or replaced by a new login.</summary>
    public bool Has(Credential credential) => Credentials.GetValueOrDefault(credential.Key) == credential;

    public void Audit(
        AuditAction action,
        Caller? actor,
        string detail,
        CredentialKey? credential = null,
        JobId? job = null,
        string? token = null) =>
        Write(new Change.AppendAudit(
            new AuditRecord(
                Clock.Now, action, actor?.Account.Name, Owner, detail)
            { Credential = credential, Job = job, TokenId = token }));

    /// <summary>Has the owner told.</summary>
    public void Notify(EventKind kind, Refusal cause) =>
        Write(new Change.AppendEvent(new Event(kind, Clock.Now, Owner, [], cause)));

    public readonly ref struct Held(OwnerState account)
    {
        public void Dispose()
        {
            account.Flush();
            account.gate.Exit();
        }
    }
}
