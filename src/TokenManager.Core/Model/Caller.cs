namespace TokenManager.Core.Model;

/// <summary>The account that the kernel named, with the privileges that the configuration gives it.</summary>
/// <param name="Scheduler">The scheduler that it speaks as, if any.</param>
public sealed record Caller(Owner Account, Name? Scheduler = null, bool IsOperator = false)
{
    public bool IsScheduler => Scheduler is not null;

    /// <summary>Whoever shows a ticket from an address. No account can have this name in the audit trail.</summary>
    public static Caller WithTicket(string address) => new(new Owner($"ticket:{address}", uint.MaxValue));

    /// <summary>
    /// True if the caller is the scheduler of such a job. The one named default also acts on jobs that their owners added, as
    /// every scheduler of 1.0.0 could.
    /// </summary>
    /// <param name="scheduler">The one that added the job; null if its owner did.</param>
    public bool Schedules(Name? scheduler) => IsScheduler && Scheduler == (scheduler ?? Name.Default);

    /// <summary>True if the caller may be told of such a job.</summary>
    public bool Sees(Owner owner, Name? scheduler) => Account == owner || IsOperator || Schedules(scheduler);
}
