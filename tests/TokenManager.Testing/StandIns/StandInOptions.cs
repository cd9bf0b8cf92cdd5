using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace TokenManager.Testing;

/// <summary>Where a stand-in listens, and the one client that is registered at it.</summary>
public sealed record StandInOptions
{
    public IPEndPoint Listen { get; init; } = new(IPAddress.Loopback, 0);

    /// <summary>The host in its addresses. By default, the address on which it listens.</summary>
    public string? Host { get; init; }

    /// <summary>With one, it speaks https.</summary>
    public X509Certificate2? Certificate { get; init; }

    /// <summary>The default has the colon and the slashes of CILogon's client ids, which HTTP Basic must escape.</summary>
    public string ClientId { get; init; } = "cilogon:/client_id/token-manager";

    public string ClientSecret { get; init; } = Words.Random("secret-");

    /// <summary>The public key for <c>private_key_jwt</c>, if the client has registered one.</summary>
    public AsymmetricAlgorithm? ClientKey { get; init; }

    /// <summary>True to let whoever can reach it play its users over HTTP.</summary>
    public bool ServesControl { get; init; }
}
