using TokenManager.Core.Persistence;

namespace TokenManager.Core.State;

/// <summary>
/// One owner's credentials, jobs and tokens, as <see cref="OwnerContext.Lock"/> gives them. Memory changes first, and the store
/// follows. Whoever acknowledges a change must first await <see cref="OwnerContext.SavedAsync"/>.
/// </summary>
internal sealed class OwnerState
{
    private List<Change>? changes;
    private Signal credentialChanged;

    public OwnerState(OwnerContext context)
    {
        Context = context;
        (Grants, Tokens) = (new GrantChecker(this), new TokenTable(this));
    }

    public OwnerContext Context { get; }

    public Owner Owner => Context.Owner;

    public BrokerContext Broker => Context.Broker;

    public Clock Clock => Context.Clock;

    public Dictionary<CredentialKey, Credential> Credentials { get => Context.Guard(field); } = [];

    public JobTable Jobs { get => Context.Guard(field); } = new();

    public TokenTable Tokens => Context.Guard(field);

    public GrantChecker Grants { get; }

    /// <summary>The providers that have a list of owners, and do not list this owner.</summary>
    public HashSet<Name> Unlisted { get => Context.Guard(field); } = [];

    /// <summary>The keys of the logins and imports that are under way. They count against the limit on credentials.</summary>
    public List<CredentialKey> ReservedKeys { get => Context.Guard(field); } = [];

    public HoldReview HoldReview { get => Context.Guard(field); } = new();

    public AbandonmentSearch AbandonmentSearch { get => Context.Guard(field); } = new();

    /// <summary>False once the credential has been deleted, or replaced by a new login.</summary>
    public bool Has(Credential credential) => Credentials.GetValueOrDefault(credential.Key) == credential;

    /// <summary>Completes at the next change to any of the owner's credentials, or to the settings.</summary>
    public Task NextCredentialChange() => credentialChanged.Next();

    public void CredentialChanged() => credentialChanged.Raise();

    public void Write(Change change) => (changes = Context.Guard(changes) ?? []).Add(change);

    /// <summary>Hands the changes so far to the commit queue.</summary>
    public void Flush()
    {
        if (Context.Guard(changes) is { } made)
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

    public void Audit(
        AuditAction action, Caller? actor, string detail, CredentialKey? key = null, JobId? job = null, string? token = null) =>
        Write(new Change.AppendAudit(
            new(Clock.Now, action, actor?.Account.Name, Owner, detail) { Credential = key, Job = job, TokenId = token }));

    /// <summary>Queues a notice for the owner.</summary>
    public void Notify(EventKind kind, Refusal cause) =>
        Write(new Change.AppendEvent(new Event(kind, Clock.Now, Owner, [], cause)));

    /// <summary>Puts off the credential's retirement. The time of use is saved only about once an hour.</summary>
    public void NoteUse(Credential credential)
    {
        if (Broker.PolicyOf(credential.Key.Provider) is { } policy
            && (Clock.Now - credential.Record.UsedAt).Duration() > Spans.Min(TimeSpan.FromHours(1), policy.RetireAfter / 10))
        {
            Save(credential, credential.Record with { UsedAt = Clock.Now });
        }
    }
}

/// <summary>
/// The progress of a review of all of an owner's jobs for holds. It takes the lock for one slice of jobs at a time.
/// </summary>
internal sealed class HoldReview
{
    public bool IsRunning { get; set; }

    public JobId? LastReviewed { get; set; }

    /// <summary>True if something changed during this review, so that another must follow it.</summary>
    public bool MustRepeat { get; set; }

    public Task Completion { get; set; } = Task.CompletedTask;
}

/// <summary>The progress of the search for abandoned jobs, which may take several sweeps.</summary>
internal sealed class AbandonmentSearch
{
    /// <summary>The uptime at which the next search begins.</summary>
    public TimeSpan DueAt { get; set; }

    public JobId? LastChecked { get; set; }
}
