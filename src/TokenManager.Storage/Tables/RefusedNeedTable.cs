using System.Text.Json;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

/// <summary>
/// The needs that an issuer has refused. They are kept apart from their credential, which is saved at every refresh, and which
/// other hosts may share while these follow one host's jobs and settings.
/// </summary>
internal static class RefusedNeedTable
{
    public static List<CredentialRecord> Attach(ISql database, List<CredentialRecord> credentials)
    {
        var refused = database.Query(
            "SELECT owner, uid, provider, name, login_id, needs FROM refused_needs",
            row => (
                (row.GetOwner(0), Stored.Key(row.GetString(2), row.GetString(3)), Guid.Parse(row.GetString(4))),
                Stored.Document(row.GetString(5), Documents.Default.RefusedNeedDocumentArray))).ToDictionary();
        return credentials.ConvertAll(c => c with
        {
            RefusedNeeds = [.. refused.GetValueOrDefault((c.Owner, c.Key, c.LoginId), []).Select(need => need.ToNeed(c.Key))],
        });
    }

    public static void Save(ISql database, Change.SaveCredential save)
    {
        var credential = save.Credential;
        if (ReferenceEquals(credential.RefusedNeeds, save.Before?.RefusedNeeds))
        {
            return;
        }

        Delete(database, credential.Owner, credential.Key);
        if (credential.RefusedNeeds.Count > 0)
        {
            var needs = JsonSerializer.Serialize(
                [.. credential.RefusedNeeds.Select(RefusedNeedDocument.From)], Documents.Default.RefusedNeedDocumentArray);
            database.Execute(
                "INSERT INTO refused_needs (owner, uid, provider, name, login_id, needs) VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                [.. Columns.Credential(credential.Owner, credential.Key), $"{credential.LoginId}", needs]);
        }
    }

    public static void Delete(ISql database, Owner owner, CredentialKey key) =>
        database.Execute($"DELETE FROM refused_needs {Columns.OfCredential}", Columns.Credential(owner, key));
}
