namespace TokenManager.Core.Model;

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

    /// <summary>Null for <see cref="LoginFlow.ClientCredentials"/>, and for a login that lapsed under 1.0.0.</summary>
    public RefreshToken? RefreshToken { get; init; }

    /// <summary>
    /// True while someone else may have traded this refresh token for a newer one: it came from a backup, was imported
    /// unchecked, or was sent by another daemon with no known outcome, and the issuer has not accepted it since. Once it is
    /// rejected it is not sent again, since a replay can end both.
    /// </summary>
    public bool MayHaveSuccessor { get; init; }

    /// <summary>Null for a login that was imported, or stored by 1.0.0.</summary>
    public RememberedRequest? Request { get; init; }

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
        Printable.Excerpt(DisplayName is null || DisplayName == Subject ? Subject : $"{DisplayName} ({Subject})");
}

/// <summary>The verdict that a login gives no more tokens. It can be wrong, so the login is tried again.</summary>
/// <param name="Cause">One printable line.</param>
public sealed record Lapse(DateTimeOffset At, string Cause)
{
    /// <summary>True if the issuer refused all that was tried, but has not said that the refresh token is dead.</summary>
    public bool IsSuspected { get; init; }

    /// <summary>How often the login has been tried in vain since.</summary>
    public int Tries { get; init; }

    /// <summary>True while the owner's notice waits, because many lapsed together, which points to the issuer.</summary>
    public bool IsUntold { get; init; }

    public DateTimeOffset TriedAt { get; init; } = At;

    /// <summary>The <see cref="ProviderPolicy.Fingerprint"/> under which it was last tried.</summary>
    public string Settings { get; init; } = "";
}

/// <summary>A need within the grant that the issuer would not meet.</summary>
/// <param name="Settings">The <see cref="ProviderPolicy.Fingerprint"/> under which that happened.</param>
public sealed record RefusedNeed(Need Need, Refusal Refusal, string Settings);
