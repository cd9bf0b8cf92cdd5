using System.Net;

namespace TokenManager.OAuth.Settings;

/// <summary>How to talk to one provider's issuer. <see cref="ProviderPolicy"/> decides what to ask it for.</summary>
public sealed record IssuerSettings
{
    /// <summary>The issuer's name for itself, which <see cref="Addresses.Problem"/> must accept.</summary>
    public required string Issuer { get; init; }

    public required string ClientId { get; init; }

    public Password? ClientSecret { get; init; }

    public ClientKey? ClientKey { get; init; }

    public string? ClientKeyId { get; init; }

    public ClientAuthentication ClientAuthentication { get; init; }

    public AssertionAudience AssertionAudience { get; init; }

    /// <summary>True if owners may be given the client's own tokens.</summary>
    public bool AllowClientCredentials { get; init; }

    /// <summary>These override the discovered endpoints. If the token endpoint is set, discovery is skipped.</summary>
    public Endpoints Endpoints { get; init; } = new();

    public AudienceParameter AudienceParameter { get; init; }

    /// <summary>True to send several audiences as one space-separated value, false to repeat the parameter.</summary>
    public bool JoinAudiences { get; init; }

    /// <summary>Added to the request that starts a device or code login.</summary>
    public IReadOnlyDictionary<string, string> AuthorizationParameters { get; init; } = new Dictionary<string, string>();

    /// <summary>The parameter of a device or code login that takes the login's label. Null sends none.</summary>
    public string? LabelParameter { get; init; }

    /// <summary>Where the browser ends in the code flow. Nothing need listen there. Null leaves it to the issuer.</summary>
    public string? RedirectUri { get; init; }

    public bool DevicePkce { get; init; }

    /// <summary>
    /// The scopes that every login gets, at an issuer that grants all of the client's scopes without listing them. If set, scopes
    /// and audiences are sent only in an exchange.
    /// </summary>
    public ScopeSet? FixedScopes { get; init; }

    /// <summary>
    /// What this issuer says of a dead refresh token in place of <c>invalid_grant</c>: an error code,
    /// <c>code: start of the description</c>, or the status of an answer that has no error code.
    /// </summary>
    public IReadOnlyList<string> DeadTokenErrors { get; init; } = [];

    /// <summary>The issuer's non-standard errors for a bad client, in the same forms. They are matched first.</summary>
    public IReadOnlyList<string> ClientErrors { get; init; } = [];

    /// <summary>True if a login is revoked by presenting one of its access tokens, and not by RFC 7009.</summary>
    public bool RevokeWithAccessToken { get; init; }

    /// <summary>With this or <see cref="CaDirectory"/>, the system's store is not used.</summary>
    public string? CaFile { get; init; }

    public string? CaDirectory { get; init; }

    /// <summary>Null for the proxy that the environment names.</summary>
    public Uri? Proxy { get; init; }

    /// <summary>Chooses the proxy where <see cref="Proxy"/> is null. Null for none.</summary>
    public IWebProxy? EnvironmentProxy { get; init; }

    /// <summary>As <c>user:password</c>.</summary>
    public Password? ProxyCredentials { get; init; }

    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>The life of an access token of which the issuer says nothing usable.</summary>
    public TimeSpan FallbackTokenLife { get; init; } = TimeSpan.FromMinutes(5);

    internal bool IsPublicClient => ClientSecret is null && ClientKey is null;
}

public enum ClientAuthentication
{
    /// <summary>By the key if there is one, else by the secret in the way that the issuer lists, else none.</summary>
    Automatic,
    Basic,
    Post,
    PrivateKeyJwt,
    None,
}

/// <summary>To whom the client's signed assertion is addressed.</summary>
public enum AssertionAudience
{
    Issuer,
    TokenEndpoint,

    /// <summary>Whichever endpoint it is sent to.</summary>
    Endpoint,

    /// <summary>The device endpoint when it is sent there, and else the token endpoint. OA4MP wants this.</summary>
    TokenOrDeviceEndpoint,
}

public enum AudienceParameter
{
    Resource,
    Audience,
    Aud,

    /// <summary>As a scope, <c>aud:NAME</c>.</summary>
    Scope,
    None,
}

public sealed class Password(string value) : Secret(value);
