namespace TokenManager.Core.Persistence;

/// <summary>One write to the store. A save replaces what has the same key, and deleting what is absent does nothing.</summary>
public abstract record Change
{
    private Change()
    {
    }

    /// <param name="Before">What the change was made to; null for a new login.</param>
    public sealed record SaveCredential(CredentialRecord Credential, CredentialRecord? Before = null) : Change;

    /// <summary>Deletes the credential's access tokens too.</summary>
    /// <param name="Login">The login that is meant, which another daemon may have replaced.</param>
    public sealed record DeleteCredential(Owner Owner, CredentialKey Key, Guid? Login = null) : Change;

    public sealed record SaveJob(JobRecord Job) : Change;

    public sealed record DeleteJob(Owner Owner, JobId Id) : Change;

    public sealed record SaveToken(TokenRecord Token) : Change;

    public sealed record DeleteToken(Owner Owner, TokenKey Key) : Change;

    public sealed record SaveListenerKey(ListenerKey Key) : Change;

    public sealed record AppendEvent(Event Event) : Change;

    public sealed record AppendAudit(AuditRecord Record) : Change;

    /// <summary>Notes how far one of the daemon's own readers has come in the events.</summary>
    public sealed record SaveCursor(string Reader, long Sequence) : Change;

    /// <summary>
    /// Keeps only the newest events and audit records, and drops expired tokens and the declarations and holds that no job has.
    /// </summary>
    /// <param name="UnreadAfter">The events after this one are kept, however many they are.</param>
    public sealed record Prune(int KeepEvents, int KeepAuditRecords, DateTimeOffset Now, long UnreadAfter = long.MaxValue)
        : Change;
}
