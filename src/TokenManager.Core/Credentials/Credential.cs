namespace TokenManager.Core;

/// <summary>One login, from when it is stored until it is replaced or deleted. Guarded by its account's lock.</summary>
internal sealed class Credential(CredentialRecord record, TimeSpan answeredAt)
{
    public CredentialRecord Record { get; set; } = record;

    public CredentialKey Key => Record.Key;

    /// <summary>Every call that sends a refresh token which may rotate goes through here, one at a time.</summary>
    public CallQueue.CredentialMutex Mutex { get; } = new();

    /// <summary>True while this daemon holds the login's lock in a shared store.</summary>
    public bool IsLocked { get; set; }

    /// <summary>The uptime at which the issuer last accepted it; negative if that was before the daemon started.</summary>
    public TimeSpan AnsweredAt { get; set; } = answeredAt;

    /// <summary>Why its last call failed, unless that followed one need.</summary>
    public Refusal? LastTransientFailure { get; set; }

    public Backoff Backoff { get; set; }

    /// <summary>The last request that failed with no verdict, until the issuer accepts the login again.</summary>
    public TokenAsk? FailedAsk { get; set; }

    /// <summary>The last probe that brought a token.</summary>
    public TokenAsk? WorkingProbe { get; set; }

    /// <summary>Set while the issuer refuses every probe, and nothing shows that it would refuse a job.</summary>
    public string? ProbeWarning { get; set; }

    /// <summary>True from when an outage holds one of its jobs until the issuer answers again.</summary>
    public bool OutageHoldsJobs { get; set; }

    /// <summary>Whether a refresh moves the refresh token's end further away; null until one has shown it.</summary>
    public bool? ExpirySlides { get; set; }

    public MaintenanceSchedule Maintenance { get; } = new();

    /// <summary>The tokens from which runs' own tokens are exchanged. They never leave the daemon.</summary>
    public Dictionary<Need, ExchangeSubject> Subjects { get; } = [];

    public static Credential Stored(CredentialRecord record, Clock clock) =>
        new(record, clock.Uptime - Spans.Max(clock.Now - record.RefreshedAt, default));

    /// <summary>What to tell the owner while the refresh token's end is near.</summary>
    public string? ExpiryWarning(ProviderPolicy policy, DateTimeOffset now) =>
        Record is { Lapse: null, ExpiresAt: { } end } && ExpirySlides != true && end - now < policy.ExpiryWarning
            ? $"your login at {Key} ends in {Text.Span(end - now)}, at {Text.Time(end)}"
                + (ExpirySlides is null ? ", unless the issuer extends it" : "")
            : null;
}
