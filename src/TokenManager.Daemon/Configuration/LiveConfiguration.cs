using TokenManager.Core.Issuers;
using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.SelfSigning;
using TokenManager.OAuth;

namespace TokenManager.Daemon.Configuration;

/// <summary>The configuration that is in force, and the issuers that it describes.</summary>
internal sealed class LiveConfiguration(string path, DaemonConfiguration first, AccountDirectory directory, TimeProvider time)
{
    private volatile InForce inForce = new(first, Connect(first, directory, time));

    public string Path => path;

    public AccountDirectory Directory => directory;

    public DaemonConfiguration Current => inForce.Configuration;

    public IReadOnlyList<ProviderSetup> Providers => inForce.Providers;

    // The issuers that are replaced are not disposed of: refreshes and logins may be under way there. Their idle connections
    // time out.
    public void Replace(DaemonConfiguration next) => inForce = new InForce(next, Connect(next, directory, time));

    private static ProviderSetup[] Connect(DaemonConfiguration configuration, AccountDirectory directory, TimeProvider time) =>
        [.. configuration.Providers.Select(provider => new ProviderSetup(
            provider.Policy,
            provider.SelfSigning is { } own ? new SelfSigner(own, directory, time) : new OAuthIssuer(provider.Issuer, time)))];

    private sealed record InForce(DaemonConfiguration Configuration, ProviderSetup[] Providers);
}
