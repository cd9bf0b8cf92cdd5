using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Postgres;

/// <summary>The credentials that all daemons share.</summary>
internal static class SharedCredentials
{
    public static CredentialRecord? Read(ISql database, KeyRing ring, Owner owner, CredentialKey key, string locking = "") =>
        CredentialTable.Load(database, ring, $"{Columns.OfCredential} {locking}", Columns.Credential(owner, key))
            .SingleOrDefault();

    /// <summary>Call last in a transaction: other daemons wait for these rows until it ends.</summary>
    public static void Apply(ISql database, KeyRing ring, IEnumerable<Change> changes)
    {
        // Every daemon locks the rows in the same order, so none waits for another in a circle.
        var byCredential = changes.GroupBy(Subject).Where(group => group.Key is not null)
            .OrderBy(group => $"{group.Key}", StringComparer.Ordinal);
        foreach (var group in byCredential)
        {
            var (_, owner, key) = group.Key!.Value;
            if (group.Aggregate(Read(database, ring, owner, key, "FOR UPDATE"), CredentialMerge.Apply) is { } merged)
            {
                CredentialTable.Save(database, ring, merged);
            }
            else
            {
                CredentialTable.Delete(database, owner, key);
            }

            CredentialNotifications.Tell(database, owner, key);
        }
    }

    private static (uint Uid, Owner Owner, CredentialKey Key)? Subject(Change change) => change switch
    {
        Change.SaveCredential({ Owner: var owner, Key: var key }, _) => (owner.Uid, owner, key),
        Change.DeleteCredential(var owner, var key, _) => (owner.Uid, owner, key),
        _ => null,
    };
}
