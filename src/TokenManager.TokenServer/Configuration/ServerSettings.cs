using System.Net;
using System.Net.Security;
using System.Security.Cryptography.X509Certificates;

namespace TokenManager.TokenServer.Configuration;

/// <summary>The configuration, known to be valid.</summary>
internal sealed record ServerSettings
{
    public required IPEndPoint Listen { get; init; }

    /// <summary>Null means the address that is listened on, whose port may not be known until then.</summary>
    public required Uri? Issuer { get; init; }

    public required SslStreamCertificateContext? Certificate { get; init; }

    /// <summary>The proxies whose X-Forwarded-For is trusted.</summary>
    public required IReadOnlyList<IPAddress> Proxies { get; init; }

    public required string StateDir { get; init; }

    public required string MasterKeyFile { get; init; }

    public required KeySchedule Keys { get; init; }

    public required TimeSpan AccessTokenLife { get; init; }

    public TimeSpan RefreshTokenLife { get; init; } = TimeSpan.FromDays(30);

    public TimeSpan RotationGrace { get; init; } = TimeSpan.FromSeconds(60);

    public IReadOnlyDictionary<string, Client> Clients { get; init; } = new Dictionary<string, Client>();

    /// <summary>Null in a workflow's token service, where nobody logs in.</summary>
    public string? PolicyFile { get; init; }

    /// <summary>Null except in a workflow's token service.</summary>
    public string? GrantsFile { get; init; }

    public bool LocalAccounts { get; init; }

    public Upstream? Upstream { get; init; }
}

/// <param name="Name">What the pages call it.</param>
/// <param name="SecretHash">SHA-256; null for a public client.</param>
/// <param name="Profile">The profile of the client's tokens. If null, each request's scopes decide.</param>
internal sealed record Client(string Id, string Name, byte[]? SecretHash, IReadOnlyList<Uri> RedirectUris, TokenProfile? Profile);

/// <param name="Life">How long one key signs.</param>
/// <param name="Overlap">How long a key is published before it signs, and at least how long after.</param>
internal sealed record KeySchedule(string Algorithm, TimeSpan Life, TimeSpan Overlap)
{
    /// <summary>How long a copy of the published keys may be used: it must be replaced before a new key signs.</summary>
    public TimeSpan CacheLife => new[] { Overlap / 2, TimeSpan.FromHours(1) }.Min();
}

/// <summary>The OpenID Connect provider at which users sign in.</summary>
/// <param name="Authorities">The only CAs that are trusted for it; null for the system's.</param>
/// <param name="SignInLife">How long the groups from one sign-in are believed.</param>
internal sealed record Upstream(
    string Name,
    string Issuer,
    string ClientId,
    Func<string?> RevealSecret,
    X509Certificate2Collection? Authorities,
    IReadOnlyList<string> Scopes,
    string UserClaim,
    string? UserSuffix,
    string GroupsClaim,
    TimeSpan SignInLife);
