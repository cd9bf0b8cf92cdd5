namespace TokenManager.Storage.Rows;

/// <summary>All of a credential but its key, its refresh token and its refused needs.</summary>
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
    RequestDocument? Request = null,
    string[]? Groups = null,
    RetriesDocument? Retries = null,
    bool MayHaveSuccessor = false)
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
        credential.Request is { } request ? new($"{request.Scopes}", string.Join(' ', request.Audiences), request.Flow) : null,
        [.. credential.Grant.Groups],
        credential.Lapse is { } lapse ? new(lapse.IsSuspected, lapse.IsUntold, lapse.Tries, lapse.TriedAt, lapse.Settings) : null,
        credential.MayHaveSuccessor);

    public CredentialRecord ToRecord(Owner owner, CredentialKey key) => new()
    {
        Owner = owner,
        Key = key,
        LoginId = LoginId,
        Flow = Flow,
        Client = new OAuthClient(Issuer, ClientId),
        Grant = new Grant(ScopeSet.Parse(Scopes), Stored.Audiences(Audiences), Stored.Audiences(DefaultAudiences))
        {
            Groups = Groups ?? [],
        },
        Request = Request is null ? null : new(Stored.Request(Request.Scopes), Stored.Audiences(Request.Audiences), Request.Flow),
        MayHaveSuccessor = MayHaveSuccessor,
        Identity = Subject is null ? null : new Identity(Subject, DisplayName),
        LoggedInAt = LoggedInAt,
        RefreshedAt = RefreshedAt,
        UsedAt = UsedAt,
        ExpiresAt = ExpiresAt,
        ExpiryAnnounced = ExpiryAnnounced,
        Lapse = LapsedAt is { } at ? Retries?.ToLapse(at, LapseCause ?? "") ?? new Lapse(at, LapseCause ?? "") : null,
        UnansweredSends = UnansweredSends,
        ImportFingerprint = ImportFingerprint,
    };
}

internal sealed record RequestDocument(string Scopes, string Audiences, LoginFlow? Flow);

/// <summary>The state of the retries of a lapsed login.</summary>
internal sealed record RetriesDocument(bool IsSuspected, bool IsUntold, int Tries, DateTimeOffset TriedAt, string Settings)
{
    public Lapse ToLapse(DateTimeOffset at, string cause) =>
        new(at, cause) { IsSuspected = IsSuspected, IsUntold = IsUntold, Tries = Tries, TriedAt = TriedAt, Settings = Settings };
}

internal sealed record RefusedNeedDocument(
    string Scopes,
    string? Audience,
    RefusalDocument Refusal,
    string Settings,
    bool IsBound = false,
    string? GroupOrder = null,
    string? ImpliedAudiences = null)
{
    public static RefusedNeedDocument From(RefusedNeed refused) => new(
        refused.Need.Scopes.ToString(),
        Stored.TextOrNull(refused.Need.Audiences),
        RefusalDocument.From(refused.Refusal),
        refused.Settings,
        refused.Need.IsBound,
        Stored.TextOrNull(refused.Need.GroupOrder),
        refused.Need.ImpliedAudiences?.ToString());

    public RefusedNeed ToNeed(CredentialKey key) => new(
        Stored.Need(key, Scopes, Audience, GroupOrder, ImpliedAudiences) with { IsBound = IsBound },
        Refusal.ToRefusal(),
        Settings);
}
