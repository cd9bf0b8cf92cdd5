using System.Net;

namespace TokenManager.Files.Network;

/// <summary>
/// The proxy that the environment names, read as curl reads it. .NET's own reading differs: there NO_PROXY=site.test does not
/// cover issuer.site.test, and neither * nor a network means anything.
/// </summary>
public sealed class EnvironmentProxy(Func<string, string?> environment) : IWebProxy, ICredentials
{
    private readonly Uri? forHttps = Address(environment, "https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY");
    private readonly Uri? forHttp = Address(environment, "http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY");

    private readonly string[] exceptions =
        First(environment, "no_proxy", "NO_PROXY")?.Split([',', ' ', '\t'], StringSplitOptions.RemoveEmptyEntries) ?? [];

    public ICredentials? Credentials
    {
        get => this;
        set => throw new NotSupportedException();
    }

    /// <returns>The proxy's address without its password, so that no error can quote that.</returns>
    public Uri? GetProxy(Uri destination) =>
        (destination.Scheme == Uri.UriSchemeHttps ? forHttps : forHttp) is { } proxy
            && !Array.Exists(exceptions, exception => Covers(exception, destination))
            ? new Uri($"{proxy.Scheme}://{proxy.Authority}")
            : null;

    public bool IsBypassed(Uri host) => GetProxy(host) is null;

    public NetworkCredential? GetCredential(Uri uri, string authType) =>
        new[] { forHttps, forHttp }.FirstOrDefault(proxy => proxy?.Authority == uri.Authority)?.UserInfo.Split(':', 2)
            is [not "" and var user, .. var password]
            ? new(Uri.UnescapeDataString(user), Uri.UnescapeDataString(string.Concat(password)))
            : null;

    // A name covers itself and all names below it. An address covers itself, or with a prefix length its network.
    private static bool Covers(string exception, Uri destination)
    {
        if (exception == "*" || exception.Equals($"{destination.Host}:{destination.Port}", StringComparison.OrdinalIgnoreCase))
        {
            return true;
        }

        if (destination.HostNameType is UriHostNameType.IPv4 or UriHostNameType.IPv6)
        {
            var address = IPAddress.Parse(destination.IdnHost);
            return IPNetwork.TryParse(exception, out var network)
                ? network.Contains(address)
                : IPAddress.TryParse(exception.Trim('[', ']'), out var single) && single.Equals(address);
        }

        var domain = exception.TrimStart('*').Trim('.');
        return $".{destination.IdnHost.TrimEnd('.')}".EndsWith($".{domain}", StringComparison.OrdinalIgnoreCase);
    }

    private static string? First(Func<string, string?> environment, params string[] names) =>
        names.Select(name => environment(name)?.Trim()).FirstOrDefault(value => !string.IsNullOrEmpty(value));

    private static Uri? Address(Func<string, string?> environment, params string[] names) =>
        First(environment, names) is { } text
            && Uri.TryCreate(text.Contains("://") ? text : $"http://{text}", UriKind.Absolute, out var uri)
            ? uri
            : null;
}
