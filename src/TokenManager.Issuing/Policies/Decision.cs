namespace TokenManager.Issuing.Policies;

/// <summary>Which part of a request is at fault.</summary>
public enum Denial
{
    None,

    /// <summary>Nothing of the grant is allowed any more.</summary>
    Grant,
    Scope,
    Audience,
}

/// <summary>What goes in a token, or why there is none.</summary>
public sealed record Decision(Access? Access, Denial Denial = Denial.None, string Reason = "");
