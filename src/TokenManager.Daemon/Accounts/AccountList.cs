namespace TokenManager.Daemon.Accounts;

/// <summary>The accounts that a setting names: each entry is an account's name, or @ and a group's.</summary>
internal sealed class AccountList(IReadOnlyList<string> entries)
{
    public IReadOnlyList<string> Entries => entries;

    /// <summary>May block, and throws as <see cref="Nss"/> does.</summary>
    public bool Contains(Owner account)
    {
        if (entries.Contains(account.Name))
        {
            return true;
        }

        var listed = entries.Where(entry => entry.StartsWith('@')).Select(entry => Nss.Group(entry[1..])).OfType<uint>().ToList();
        return listed.Count > 0 && Nss.User(account.Uid) is { } user && user.Name == account.Name
            && Nss.GroupsOf(user).Any(listed.Contains);
    }

    /// <summary>The entries that name nobody on this host, which may be typing mistakes.</summary>
    public IEnumerable<string> Unknown() => entries.Where(entry =>
    {
        try
        {
            return entry.StartsWith('@')
                ? Nss.Group(entry[1..]) is null
                : Nss.User(entry) is null && !uint.TryParse(entry, out _);
        }
        catch (IOException)
        {
            // A directory server that is down must not fail a start or a reload.
            return false;
        }
    });
}
