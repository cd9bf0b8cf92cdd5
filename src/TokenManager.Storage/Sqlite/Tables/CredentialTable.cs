namespace TokenManager.Storage;

internal static class CredentialTable
{
    public static void Save(Database database, KeyRing ring, CredentialRecord credential)
    {
        var row = CredentialRow.Encode(credential, ring);
        database.Execute(
            """
            INSERT INTO credentials (owner, uid, provider, name, details, refresh_token) VALUES (?1, ?2, ?3, ?4, ?5, ?6)
            ON CONFLICT (owner, uid, provider, name) DO UPDATE SET details = ?5, refresh_token = ?6
            """,
            row.Owner.Name, row.Owner.Uid, row.Provider, row.Name, row.Details, row.RefreshToken);
    }

    public static void Delete(Database database, Owner owner, CredentialKey key)
    {
        object[] values = [owner.Name, owner.Uid, key.Provider.ToString(), key.Name.ToString()];
        database.Execute("DELETE FROM credentials WHERE owner = ?1 AND uid = ?2 AND provider = ?3 AND name = ?4", values);
        database.Execute("DELETE FROM tokens WHERE owner = ?1 AND uid = ?2 AND provider = ?3 AND name = ?4", values);
    }

    /// <summary>Refuses the store if one cannot be read: to drop it would lose a login without a word.</summary>
    public static List<CredentialRecord> Load(Database database, KeyRing ring) =>
    [
        .. Rows(database).Select(row => row.Decode(ring) ?? throw Faults.Damaged(
            database.Name, $"the credential '{row.Name}' of {row.Owner} (uid {row.Owner.Uid}) at {row.Provider} does not open")),
    ];

    public static IEnumerable<CredentialRow> Rows(Database database) => database.Query(
        "SELECT owner, uid, provider, name, details, refresh_token FROM credentials",
        row => new CredentialRow(
            row.GetOwner(0), row.GetString(2), row.GetString(3), row.GetString(4), row.IsDBNull(5) ? null : row.GetBlob(5)));
}
