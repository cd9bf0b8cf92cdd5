namespace TokenManager.Core.Model;

/// <summary>The store and the API spell these by name, in lower case.</summary>
public enum AuditAction
{
    Login,
    Logout,
    Lapse,
    Retire,
    Revoke,
    Token,
    Refusal,
    Hold,
    Release,
    Abandon,
    End,
    Reload,
    Restore,
    Rotate,
}

/// <summary>One line of the audit trail. It never holds a token's value.</summary>
/// <param name="Actor">The calling account's name; null where the daemon acted by itself.</param>
public sealed record AuditRecord(DateTimeOffset Time, AuditAction Action, string? Actor, Owner? Owner, string Detail)
{
    public CredentialKey? Credential { get; init; }

    public JobId? Job { get; init; }

    public string? TokenId { get; init; }
}

/// <summary>Which records to list, newest first. Each property that is set narrows the list.</summary>
public sealed record AuditQuery(int Limit)
{
    /// <summary>Only records with a lower sequence number than this.</summary>
    public long? Before { get; init; }

    public DateTimeOffset? Since { get; init; }

    public Owner? Owner { get; init; }

    public Name? Provider { get; init; }

    public JobId? Job { get; init; }

    public string? TokenId { get; init; }

    public AuditAction? Action { get; init; }
}
