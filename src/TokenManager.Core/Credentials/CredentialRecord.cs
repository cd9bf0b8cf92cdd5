using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>Names one of an owner's credentials.</summary>
public sealed record CredentialKey(Name Provider, Name Name)
{
    public override string ToString() => Name == Name.Default ? $"{Provider}" : $"{Provider} ({Name})";
}

/// <summary>All that is durable of a credential.</summary>
public sealed record CredentialRecord
{
    public required Owner Owner { get; init; }

    public required CredentialKey Key { get; init; }

    /// <summary>New with each login, so that nothing obtained under one login is taken for another's.</summary>
    public required Guid LoginId { get; init; }

    public required LoginFlow Flow { get; init; }

    /// <summary>Where the refresh token came from. It is sent nowhere else, whatever the configuration says later.</summary>
    public required OAuthClient Client { get; init; }

    /// <summary>Null once lapsed, and for <see cref="LoginFlow.ClientCredentials"/>.</summary>
    public RefreshToken? RefreshToken { get; init; }

    public required Grant Grant { get; init; }

    public Identity? Identity { get; init; }

    public required DateTimeOffset LoggedInAt { get; init; }

    /// <summary>When the issuer last accepted the refresh token.</summary>
    public required DateTimeOffset RefreshedAt { get; init; }

    /// <summary>When a job or a caller last needed it, to within an hour.</summary>
    public required DateTimeOffset UsedAt { get; init; }

    /// <summary>When the refresh token ends, if the issuer has said.</summary>
    public DateTimeOffset? ExpiresAt { get; init; }

    /// <summary>True once the owner has been told of <see cref="ExpiresAt"/>.</summary>
    public bool ExpiryAnnounced { get; init; }

    /// <summary>Null while the credential is active.</summary>
    public Lapse? Lapse { get; init; }

    /// <summary>How often this refresh token has been sent with no known outcome. Raised before each send.</summary>
    public int UnansweredSends { get; init; }

    /// <summary>The <see cref="Secret.Fingerprint"/> of the token that was imported, which may be spent by now.</summary>
    public string? ImportFingerprint { get; init; }

    public IReadOnlyList<RefusedNeed> RefusedNeeds { get; init; } = [];
}

/// <summary>An issuer, and our client at it.</summary>
public sealed record OAuthClient(string Issuer, string ClientId);

/// <summary>Whose login a credential is, at its issuer.</summary>
public sealed record Identity(string Subject, string? DisplayName)
{
    public override string ToString() =>
        Text.Printable(DisplayName is null || DisplayName == Subject ? Subject : $"{DisplayName} ({Subject})");
}

/// <param name="Cause">One printable line.</param>
public sealed record Lapse(DateTimeOffset At, string Cause);

/// <summary>A need within the grant that the issuer would not meet.</summary>
/// <param name="Settings">The <see cref="ProviderPolicy.Fingerprint"/> under which that happened.</param>
public sealed record RefusedNeed(ScopeSet Scopes, Audience? Audience, Refusal Refusal, string Settings, bool IsBound = false);
