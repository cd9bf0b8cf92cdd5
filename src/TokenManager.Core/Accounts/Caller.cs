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

/// <summary>The account that the kernel named, with the roles that the configuration gives it.</summary>
public sealed record Caller(Owner Account, bool IsScheduler, bool IsOperator)
{
    /// <summary>Whoever shows a ticket from an address. No account can have this name in the audit trail.</summary>
    public static Caller WithTicket(string address) => new(new Owner($"ticket:{address}", uint.MaxValue), false, false);

    public bool May(Access access) => access switch
    {
        Access.Oversee => IsScheduler || IsOperator,
        Access.Schedule => IsScheduler,
        _ => IsOperator,
    };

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
