using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

internal static class CredentialTable
{
    public static void Save(ISql database, KeyRing ring, CredentialRecord credential)
    {
        var row = CredentialRow.Encode(credential, ring);
        database.Execute(
            """
            INSERT INTO credentials (owner, uid, provider, name, details, refresh_token) VALUES (?1, ?2, ?3, ?4, ?5, ?6)
            ON CONFLICT (owner, uid, provider, name) DO UPDATE SET details = ?5, refresh_token = ?6
            """,
            row.Owner.Name, row.Owner.Uid, row.Provider, row.Name, row.Details, row.RefreshToken);
    }

    public static void Delete(ISql database, Owner owner, CredentialKey key) =>
        database.Execute($"DELETE FROM credentials {Columns.OfCredential}", Columns.Credential(owner, key));

    /// <summary>Refuses the store if one cannot be read: to drop it would lose a login without a word.</summary>
    /// <param name="clauses">What follows the table's name in the query.</param>
    public static List<CredentialRecord> Load(ISql database, KeyRing ring, string clauses = "", params object?[] values) =>
    [
        .. Rows(database, clauses, values).Select(row => row.Decode(ring) ?? throw StoreFaults.Damaged(
            database.Name, $"the credential '{row.Name}' of {row.Owner} (uid {row.Owner.Uid}) at {row.Provider} does not open")),
    ];

    public static IEnumerable<CredentialRow> Rows(ISql database, string clauses = "", params object?[] values) => database.Query(
        $"SELECT owner, uid, provider, name, details, refresh_token FROM credentials {clauses}",
        row => new CredentialRow(
            row.GetOwner(0), row.GetString(2), row.GetString(3), row.GetString(4), row.IsDBNull(5) ? null : row.GetBlob(5)),
        values);
}
