using System.Diagnostics;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;

namespace TokenManager.Storage.Tables;

/// <summary>The tables that are one daemon's own: all but the credentials and the key ring.</summary>
internal static class HostTables
{
    /// <summary>Leaves the credentials themselves to the caller.</summary>
    public static void Apply(ISql database, KeyRing ring, IEnumerable<Change> changes)
    {
        var jobs = new JobWriter(database);
        foreach (var change in changes)
        {
            switch (change)
            {
                case Change.SaveJob save:
                    jobs.Save(save.Job);
                    break;
                case Change.DeleteJob delete:
                    jobs.Delete(delete.Owner, delete.Id);
                    break;
                case Change.SaveCredential save:
                    RefusedNeedTable.Save(database, save);
                    break;
                case Change.DeleteCredential delete:
                    TokenTable.DeleteAll(database, delete.Owner, delete.Key);
                    RefusedNeedTable.Delete(database, delete.Owner, delete.Key);
                    break;
                case Change.SaveToken save:
                    TokenTable.Save(database, ring, save.Token);
                    break;
                case Change.DeleteToken delete:
                    TokenTable.Delete(database, delete.Owner, delete.Key);
                    break;
                case Change.SaveListenerKey save:
                    ListenerKeyTable.Save(database, ring, save.Key);
                    break;
                case Change.AppendEvent append:
                    EventTable.Append(database, append.Event);
                    break;
                case Change.AppendAudit append:
                    AuditTable.Append(database, append.Record);
                    break;
                case Change.SaveCursor save:
                    EventTable.SaveCursor(database, save.Reader, save.Sequence);
                    break;
                case Change.Prune prune:
                    EventTable.Prune(database, prune.KeepEvents, prune.UnreadAfter);
                    AuditQuota.Prune(database, prune.KeepAuditRecords);
                    TokenTable.Prune(database, prune.Now);
                    jobs.Prune();
                    break;
                default:
                    throw new UnreachableException($"the store does not know {change?.GetType().Name}");
            }
        }
    }

    public static StoredState Load(ISql database, KeyRing ring) => new(
        RefusedNeedTable.Attach(database, CredentialTable.Load(database, ring)),
        [.. new JobReader(database).All()],
        TokenTable.Load(database, ring),
        EventTable.Cursors(database),
        ListenerKeyTable.Load(database, ring));

    /// <summary>Encrypts the access tokens and the listener's key anew, in another store or in the same.</summary>
    /// <returns>How many access tokens there are.</returns>
    public static int CopySecrets(ISql from, KeyRing old, ISql to, KeyRing ring)
    {
        var (tokens, listenerKey) = (TokenTable.Load(from, old), ListenerKeyTable.Load(from, old));
        to.Execute("DELETE FROM tokens");
        tokens.ForEach(token => TokenTable.Save(to, ring, token));
        if (listenerKey is not null)
        {
            ListenerKeyTable.Save(to, ring, listenerKey);
        }

        return tokens.Count;
    }

    /// <summary>Reads every row and secret, the credentials too.</summary>
    /// <returns>One line on what there is.</returns>
    public static string Count(ISql database, KeyRing ring)
    {
        _ = EventTable.Epoch(database);
        _ = ListenerKeyTable.Load(database, ring);
        var tokens = TokenTable.Load(database, ring).Count;
        var dropped = database.Number("SELECT count(*) FROM tokens") - tokens;
        return $"credentials {RefusedNeedTable.Attach(database, CredentialTable.Load(database, ring)).Count}, "
            + $"access tokens {tokens}, "
            + $"jobs {new JobReader(database).All().Count()}, "
            + $"events {EventTable.After(database, 0, null, int.MaxValue).Count()}, "
            + $"audit records {AuditTable.Find(database, new AuditQuery(int.MaxValue)).Count()}; "
            + (dropped == 0 ? "every secret opens" : $"access tokens that do not open and will be fetched again: {dropped}");
    }
}
