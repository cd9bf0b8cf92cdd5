using System.Net;
using System.Net.Security;

namespace TokenManager.TokenServer;

/// <summary>The configuration, known to be valid.</summary>
internal sealed class Settings
{
    public required IPEndPoint Listen { get; init; }

    /// <summary>Null means the address that is listened on, whose port may not be known until then.</summary>
    public required Uri? Issuer { get; init; }

    public required SslStreamCertificateContext? Certificate { get; init; }

    public required string StateDir { get; init; }

    public required string SigningAlgorithm { get; init; }

    public required TimeSpan AccessTokenLife { get; init; }

    public required TimeSpan RefreshTokenLife { get; init; }

    public required TimeSpan RotationGrace { get; init; }

    /// <summary>Each client's secret by its id; null for a public client.</summary>
    public required IReadOnlyDictionary<string, string?> Clients { get; init; }

    /// <summary>By name, in any letter case.</summary>
    public required IReadOnlyDictionary<string, Account> Accounts { get; init; }
}
