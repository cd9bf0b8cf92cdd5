namespace TokenManager.OAuth.Settings;

/// <summary>Decides where secrets may be sent.</summary>
public static class Addresses
{
    private const int MaxLength = 2000;

    /// <summary>
    /// Why the text cannot be an address of this issuer; null if it can. An issuer is judged as its own address.
    /// </summary>
    public static string? Problem(string address, string issuer) => Web(address) switch
    {
        null => "it must be an https:// address with no user name or password",
        { Scheme: "https" } => null,
        { IsLoopback: true } when Web(issuer) is { Scheme: "http", IsLoopback: true } => null,
        _ => "it must start with https://; plain http is only for an issuer on loopback",
    };

    /// <summary>An absolute http or https address with no user name or password, or null.</summary>
    internal static Uri? Web(string? address) =>
        address is { Length: <= MaxLength }
        && Uri.TryCreate(address, UriKind.Absolute, out var uri)
        && uri is { Scheme: "http" or "https", UserInfo: "" }
        && uri.HostNameType is not (UriHostNameType.Basic or UriHostNameType.Unknown)
            ? uri
            : null;

    /// <summary>Issuers and operators disagree about the trailing slash, and it tells no two issuers apart.</summary>
    internal static bool SameIssuer(string one, string other) => one.TrimEnd('/') == other.TrimEnd('/');
}
