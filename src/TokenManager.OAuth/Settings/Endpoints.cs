namespace TokenManager.OAuth.Settings;

/// <summary>Where an issuer takes each kind of request; null where it takes none.</summary>
public sealed record Endpoints
{
    public Uri? Token { get; init; }

    public Uri? Authorization { get; init; }

    public Uri? DeviceAuthorization { get; init; }

    public Uri? Revocation { get; init; }

    public Uri? Introspection { get; init; }
}
