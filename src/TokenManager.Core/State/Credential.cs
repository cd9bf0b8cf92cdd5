using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;

namespace TokenManager.Core.State;

/// <summary>
/// One login, from when it is stored until it is replaced or deleted. A call to the issuer keeps a reference to it while it
/// waits, so each changeable part checks that the owner's lock is held.
/// </summary>
/// <param name="acceptedAt">The uptime at which the issuer last accepted the login.</param>
internal sealed class Credential(OwnerContext context, CredentialRecord record, TimeSpan acceptedAt)
{
    private readonly LoginFlow flow = record.Flow;

    public CredentialRecord Record { get => context.Guard(field); set => field = context.Guard(value); } = record;

    public CredentialKey Key => Record.Key;

    public Guid LoginId { get; } = record.LoginId;

    /// <summary>Held by each call that sends a refresh token which may rotate.</summary>
    public CallQueue.CredentialMutex Mutex { get; } = new();

    /// <summary>True while this daemon holds the login's lock in a shared store.</summary>
    public bool IsLockedInStore { get => context.Guard(field); set => field = context.Guard(value); }

    public CredentialHealth Health { get => context.Guard(field); } = new() { AcceptedAt = acceptedAt };

    public MaintenanceSchedule Maintenance { get => context.Guard(field); } = new();

    /// <summary>The subject tokens that are exchanged for each run's own token. They never leave the daemon.</summary>
    public Dictionary<Need, ExchangeSubject> Subjects { get => context.Guard(field); } = [];

    public static Credential Stored(OwnerContext context, CredentialRecord record) =>
        new(context, record, context.Clock.Uptime - Spans.Max(context.Clock.Now - record.RefreshedAt, default));

    public CredentialKind Kind(ProviderPolicy policy) => CredentialKind.Of(flow, policy);

    /// <summary>A refresh token goes only to the issuer and the client that made it, and only while that is safe.</summary>
    public bool MaySendTo(ProviderPolicy policy) => Record.Client == policy.Client && Kind(policy).MaySend(Record);

    /// <summary>What to tell the owner while the refresh token's end is near.</summary>
    public string? ExpiryWarning(ProviderPolicy policy, DateTimeOffset now) =>
        Record is { Lapse: null, ExpiresAt: { } end } && Health.ExpirySlides != true && end - now < policy.ExpiryWarning
            ? $"your login at {Key} ends in {Text.Span(end - now)}, at {Text.Time(end)}"
                + (Health.ExpirySlides is null ? ", unless the issuer extends it" : "")
            : null;
}

/// <summary>What recent calls to the issuer have shown about a credential. None of it is stored.</summary>
internal sealed class CredentialHealth
{
    /// <summary>The uptime at which the issuer last accepted the login; negative if that was before the daemon started.</summary>
    public TimeSpan AcceptedAt { get; set; }

    /// <summary>Why the last call failed, unless the failure belonged to one need. Callers get it during the back-off.</summary>
    public Refusal? LastFailure { get; set; }

    public Backoff Backoff { get; set; }

    /// <summary>The last request that failed with no reason given. Cleared when the issuer accepts the login again.</summary>
    public TokenAsk? FailedAsk { get; set; }

    /// <summary>The last probe that brought a token.</summary>
    public TokenAsk? WorkingProbe { get; set; }

    /// <summary>Set while the issuer refuses every probe, and nothing shows that it would refuse a job.</summary>
    public string? ProbeWarning { get; set; }

    /// <summary>True from when an outage holds one of the credential's jobs until the issuer answers again.</summary>
    public bool OutageHoldsJobs { get; set; }

    /// <summary>
    /// Whether each refresh extends the refresh token's life (sliding expiry); null until a refresh has shown it.
    /// </summary>
    public bool? ExpirySlides { get; set; }
}

/// <summary>The refresh that brings, or has brought, a subject token for token exchange.</summary>
internal sealed record ExchangeSubject(Task<Result<AnsweredRequest>> Refresh, CallPriority Priority, DateTimeOffset AskedAt);
