namespace TokenManager.Storage;

internal static class TokenTable
{
    public static void Save(Database database, KeyRing ring, TokenRecord token)
    {
        var row = TokenRow.Encode(token, ring);
        database.Execute(
            """
            INSERT INTO tokens (owner, uid, provider, name, slot, expires_at, token) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
            ON CONFLICT (owner, uid, provider, name, slot) DO UPDATE SET expires_at = ?6, token = ?7
            """,
            row.Owner.Name, row.Owner.Uid, row.Provider, row.Name, row.Slot, token.Token.ExpiresAt.UtcTicks, row.Token);
    }

    public static void Delete(Database database, Owner owner, TokenKey key) => database.Execute(
        "DELETE FROM tokens WHERE owner = ?1 AND uid = ?2 AND provider = ?3 AND name = ?4 AND slot = ?5",
        owner.Name, owner.Uid, key.Need.Credential.Provider.ToString(),
        key.Need.Credential.Name.ToString(), TokenRow.SlotOf(key));

    public static void Prune(Database database, DateTimeOffset now) =>
        database.Execute("DELETE FROM tokens WHERE expires_at <= ?1", now.UtcTicks);

    /// <summary>Leaves out those that cannot be read: the issuer gives another.</summary>
    public static List<TokenRecord> Load(Database database, KeyRing ring) =>
    [
        .. database.Query(
            "SELECT owner, uid, provider, name, slot, token FROM tokens",
            row => new TokenRow(row.GetOwner(0), row.GetString(2), row.GetString(3), row.GetString(4), row.GetBlob(5)))
            .Select(row => row.Decode(ring))
            .OfType<TokenRecord>(),
    ];
}
