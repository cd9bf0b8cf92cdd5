using System.Text.Json;

namespace TokenManager.Storage;

/// <summary>
/// The credentials that all daemons share. The needs that an issuer has refused are kept for each host apart, since they
/// follow that host's jobs and settings.
/// </summary>
internal static class SharedCredentials
{
    public static List<CredentialRecord> Load(ISql database, KeyRing ring)
    {
        var refused = database.Query(
            "SELECT owner, uid, provider, name, login_id, needs FROM refused_needs",
            row => (
                (row.GetOwner(0), Stored.Key(row.GetString(2), row.GetString(3)), Guid.Parse(row.GetString(4))),
                Stored.Document(row.GetString(5), Documents.Default.RefusedNeedDocumentArray))).ToDictionary();
        return CredentialTable.Load(database, ring).ConvertAll(credential =>
            refused.GetValueOrDefault((credential.Owner, credential.Key, credential.LoginId)) is { } needs
                ? credential with { RefusedNeeds = [.. needs.Select(need => need.ToNeed(credential.Key))] }
                : credential);
    }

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
                CredentialTable.Save(database, ring, merged with { RefusedNeeds = [] });
            }
            else
            {
                CredentialTable.Delete(database, owner, key);
            }

            SaveRefusedNeeds(database, owner, key, (group.Last() as Change.SaveCredential)?.Credential);
            CredentialNews.Tell(database, owner, key);
        }
    }

    private static void SaveRefusedNeeds(ISql database, Owner owner, CredentialKey key, CredentialRecord? credential)
    {
        database.Execute($"DELETE FROM refused_needs {Columns.OfCredential}", Columns.Credential(owner, key));
        if (credential is { RefusedNeeds.Count: > 0 })
        {
            var needs = JsonSerializer.Serialize(
                [.. credential.RefusedNeeds.Select(RefusedNeedDocument.From)], Documents.Default.RefusedNeedDocumentArray);
            database.Execute(
                "INSERT INTO refused_needs (owner, uid, provider, name, login_id, needs) VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                [.. Columns.Credential(owner, key), $"{credential.LoginId}", needs]);
        }
    }

    private static (uint Uid, Owner Owner, CredentialKey Key)? Subject(Change change) => change switch
    {
        Change.SaveCredential({ Owner: var owner, Key: var key }, _) => (owner.Uid, owner, key),
        Change.DeleteCredential(var owner, var key, _) => (owner.Uid, owner, key),
        _ => null,
    };
}
