namespace TokenManager.Core.Issuers;

/// <summary>A provider's health. The counts are from the daemon's start.</summary>
public sealed record ProviderStatus(Name Name, string Issuer)
{
    public string ClientId { get; init; } = "";

    public Refusal? Problem { get; init; }

    public DateTimeOffset? LastAnswerAt { get; init; }

    public DateTimeOffset? RestingUntil { get; init; }

    public int CallsRunning { get; init; }

    public int CallsWaiting { get; init; }

    public long Calls { get; init; }

    public long Failures { get; init; }

    public long RotationsRecovered { get; init; }

    public long RotationsLost { get; init; }

    /// <summary>How many owners' logins have lately lapsed in a row, if so many that the issuer is likely at fault.</summary>
    public int LapsedTogether { get; init; }
}
