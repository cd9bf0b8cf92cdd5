using System.Net;

namespace TokenManager.OAuth.Http;

/// <summary>The provider's proxy if it has one; else the environment's, which is never used for loopback.</summary>
internal sealed class OutboundProxy(IssuerSettings settings) : IWebProxy
{
    public ICredentials? Credentials { get; set; } = settings switch
    {
        { Proxy: null } => settings.EnvironmentProxy?.Credentials,
        _ when settings.ProxyCredentials?.Reveal().Split(':', 2) is [var user, var password] =>
            new NetworkCredential(user, password),
        _ => null,
    };

    public Uri? GetProxy(Uri destination) =>
        settings.Proxy ?? (destination.IsLoopback ? null : settings.EnvironmentProxy?.GetProxy(destination));

    public bool IsBypassed(Uri host) => GetProxy(host) is null;
}
