using TokenManager.Core;
using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.Configuration;

namespace TokenManager.Daemon.Callers;

/// <summary>Applies each provider's list of owners to the logins that exist, as the list or a group in it changes.</summary>
internal sealed class OwnerLists(LiveConfiguration configuration, Broker broker)
{
    private readonly Lock gate = new();

    /// <summary>May block, while groups are looked up.</summary>
    public void Apply()
    {
        using var _ = gate.EnterScope();
        foreach (var provider in configuration.Current.Providers)
        {
            var listed = provider.Owners is { } entries ? new AccountList(entries) : null;
            foreach (var account in broker.Owners)
            {
                try
                {
                    account.SetListed(provider.Policy.Name, listed?.Contains(account.Owner) != false);
                }
                catch (IOException)
                {
                    // A directory server that is down must not hold anyone's jobs. The next sweep asks again.
                }
            }
        }
    }
}
