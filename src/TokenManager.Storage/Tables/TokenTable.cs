using TokenManager.Storage.Encryption;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

internal static class TokenTable
{
    public static void Save(ISql database, KeyRing ring, TokenRecord token)
    {
        var row = TokenRow.Encode(token, ring);
        database.Execute(
            """
            INSERT INTO tokens (owner, uid, provider, name, slot, expires_at, token) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
            ON CONFLICT (owner, uid, provider, name, slot) DO UPDATE SET expires_at = ?6, token = ?7
            """,
            row.Owner.Name, row.Owner.Uid, row.Provider, row.Name, row.Slot, token.Token.ExpiresAt.UtcTicks, row.Token);
    }

    public static void Delete(ISql database, Owner owner, TokenKey key) => database.Execute(
        $"DELETE FROM tokens {Columns.OfCredential} AND slot = ?5",
        [.. Columns.Credential(owner, key.Need.Credential), TokenRow.SlotOf(key)]);

    public static void DeleteAll(ISql database, Owner owner, CredentialKey key) =>
        database.Execute($"DELETE FROM tokens {Columns.OfCredential}", Columns.Credential(owner, key));

    public static void Prune(ISql database, DateTimeOffset now) =>
        database.Execute("DELETE FROM tokens WHERE expires_at <= ?1", now.UtcTicks);

    /// <summary>Leaves out those that cannot be read: the issuer gives another.</summary>
    public static List<TokenRecord> Load(ISql database, KeyRing ring) =>
    [
        .. database.Query(
            "SELECT owner, uid, provider, name, slot, token FROM tokens",
            row => new TokenRow(row.GetOwner(0), row.GetString(2), row.GetString(3), row.GetString(4), row.GetBlob(5)))
            .Select(row => row.Decode(ring))
            .OfType<TokenRecord>(),
    ];
}
