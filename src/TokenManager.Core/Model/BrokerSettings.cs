namespace TokenManager.Core.Model;

/// <summary>The settings that concern no single provider. The limits are for each owner.</summary>
public sealed record BrokerSettings
{
    public const string MeterName = "TokenManager";

    /// <summary>How long a running job may go without a valid token before it is held. Null is "auto".</summary>
    public TimeSpan? HoldGrace { get; init; }

    /// <summary>A running job that nobody has watched or called about for this long is ended.</summary>
    public TimeSpan AbandonRunningAfter { get; init; } = TimeSpan.FromDays(14);

    /// <summary>The same for a job that is queued or held.</summary>
    public TimeSpan AbandonQueuedAfter { get; init; } = TimeSpan.FromDays(90);

    public int MaxCredentials { get; init; } = 1_000;

    public int MaxJobs { get; init; } = 1_000_000;

    public int MaxPendingLogins { get; init; } = 16;

    /// <summary>Access tokens in memory, past which a request outside any job is refused.</summary>
    public int MaxTokens { get; init; } = 100_000;

    /// <summary>For all owners together. Those who have the most lose theirs first.</summary>
    public int KeepAuditRecords { get; init; } = 1_000_000;

    /// <summary>For all owners together. A scheduler that falls further behind gets a snapshot; commands miss none.</summary>
    public int KeepEvents { get; init; } = 20_000;
}
