namespace TokenManager.Core;

/// <summary>What a caller wants to do with another owner's things.</summary>
public enum Access
{
    /// <summary>See credentials, jobs and holds, or end jobs.</summary>
    Oversee,

    /// <summary>Add and move jobs, get their tokens, or import a login.</summary>
    Schedule,

    /// <summary>Read the audit trail, revoke, or diagnose.</summary>
    Operate,
}

/// <summary>The account that the kernel named, with the privileges that the configuration gives it.</summary>
/// <param name="Scheduler">The scheduler that it speaks as, if any.</param>
public sealed record Caller(Owner Account, Name? Scheduler = null, bool IsOperator = false)
{
    public bool IsScheduler => Scheduler is not null;

    /// <summary>Whoever shows a ticket from an address. No account can have this name in the audit trail.</summary>
    public static Caller WithTicket(string address) => new(new Owner($"ticket:{address}", uint.MaxValue));

    public bool May(Access access) => access switch
    {
        Access.Oversee => IsScheduler || IsOperator,
        Access.Schedule => IsScheduler,
        _ => IsOperator,
    };

    /// <summary>
    /// True if the caller is the scheduler of such a job. The one named default also acts on jobs that their owners added, as
    /// every scheduler of 1.0.0 could.
    /// </summary>
    /// <param name="scheduler">The one that added the job; null if its owner did.</param>
    public bool Schedules(Name? scheduler) => IsScheduler && Scheduler == (scheduler ?? Name.Default);

    /// <summary>True if the caller may be told of such a job.</summary>
    public bool Sees(Owner owner, Name? scheduler) => Account == owner || IsOperator || Schedules(scheduler);

    /// <summary>Null if the caller may.</summary>
    public Refusal? Denied(Access access, string what) => May(access) ? null : new Refusal(
        Reason.NotAllowed,
        $"{Account} may not {what}",
        access switch
        {
            Access.Oversee => "leave the owner out to act for yourself, or use an account listed in schedulers or operators",
            Access.Schedule => "leave the owner out to act for yourself, or use an account listed in schedulers",
            _ => "use an account listed in operators",
        });
}
