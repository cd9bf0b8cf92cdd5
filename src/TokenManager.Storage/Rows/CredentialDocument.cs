namespace TokenManager.Storage;

/// <summary>All of a credential but its key and its refresh token.</summary>
internal sealed record CredentialDocument(
    Guid LoginId,
    LoginFlow Flow,
    string Issuer,
    string ClientId,
    string Scopes,
    string Audiences,
    string DefaultAudiences,
    string? Subject,
    string? DisplayName,
    DateTimeOffset LoggedInAt,
    DateTimeOffset RefreshedAt,
    DateTimeOffset UsedAt,
    DateTimeOffset? ExpiresAt,
    bool ExpiryAnnounced,
    DateTimeOffset? LapsedAt,
    string? LapseCause,
    int UnansweredSends,
    string? ImportFingerprint,
    RefusedNeedDocument[] RefusedNeeds)
{
    public static CredentialDocument From(CredentialRecord credential) => new(
        credential.LoginId,
        credential.Flow,
        credential.Client.Issuer,
        credential.Client.ClientId,
        credential.Grant.Scopes.ToString(),
        string.Join(' ', credential.Grant.Audiences),
        string.Join(' ', credential.Grant.DefaultAudiences),
        credential.Identity?.Subject,
        credential.Identity?.DisplayName,
        credential.LoggedInAt,
        credential.RefreshedAt,
        credential.UsedAt,
        credential.ExpiresAt,
        credential.ExpiryAnnounced,
        credential.Lapse?.At,
        credential.Lapse?.Cause,
        credential.UnansweredSends,
        credential.ImportFingerprint,
        [.. credential.RefusedNeeds.Select(RefusedNeedDocument.From)]);

    public CredentialRecord ToRecord(Owner owner, CredentialKey key) => new()
    {
        Owner = owner,
        Key = key,
        LoginId = LoginId,
        Flow = Flow,
        Client = new OAuthClient(Issuer, ClientId),
        Grant = new Grant(ScopeSet.Parse(Scopes), Stored.Audiences(Audiences), Stored.Audiences(DefaultAudiences)),
        Identity = Subject is null ? null : new Identity(Subject, DisplayName),
        LoggedInAt = LoggedInAt,
        RefreshedAt = RefreshedAt,
        UsedAt = UsedAt,
        ExpiresAt = ExpiresAt,
        ExpiryAnnounced = ExpiryAnnounced,
        Lapse = LapsedAt is { } at ? new Lapse(at, LapseCause ?? "") : null,
        UnansweredSends = UnansweredSends,
        ImportFingerprint = ImportFingerprint,
        RefusedNeeds = [.. RefusedNeeds.Select(need => need.ToNeed())],
    };
}

internal sealed record RefusedNeedDocument(
    string Scopes, string? Audience, RefusalDocument Refusal, string Settings, bool IsBound = false)
{
    public static RefusedNeedDocument From(RefusedNeed need) =>
        new(need.Scopes.ToString(), need.Audience?.ToString(), RefusalDocument.From(need.Refusal), need.Settings, need.IsBound);

    public RefusedNeed ToNeed() => new(ScopeSet.Parse(Scopes), Stored.Audience(Audience), Refusal.ToRefusal(), Settings, IsBound);
}
