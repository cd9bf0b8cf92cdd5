using System.Net;

namespace TokenManager.Gate.Configuration;

/// <summary>What the configuration file says.</summary>
/// <param name="Nginx">Null on a host that only runs the CVMFS helper.</param>
/// <param name="NodeAddresses">This node's addresses as seen from outside, in addition to those of its interfaces.</param>
internal sealed record GateSettings(
    IReadOnlyList<TrustedIssuer> Issuers,
    IReadOnlyList<string> Audiences,
    NginxSettings? Nginx,
    IReadOnlyList<IPAddress> NodeAddresses)
{
    public TokenValidator NewValidator() => new(Issuers, Audiences);
}

/// <param name="Root">The directory that NGINX serves, with no trailing slash.</param>
internal sealed record NginxSettings(string Socket, string Root);
