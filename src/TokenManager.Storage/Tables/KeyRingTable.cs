using TokenManager.Storage.Encryption;

namespace TokenManager.Storage.Tables;

internal static class KeyRingTable
{
    public static KeyRing Load(ISql database, MasterKey key) => KeyRing.Unwrap(
        [.. database.Query("SELECT master_key, wrapped FROM key_ring", row => new WrappedKey(row.GetString(0), row.GetBlob(1)))],
        key,
        database.Name);

    public static bool IsUnderCurrent(ISql database, MasterKey key) =>
        database.Number("SELECT count(*) FROM key_ring WHERE master_key <> ?1", key.Id) == 0;

    public static void Replace(ISql database, KeyRing ring, MasterKey key)
    {
        database.Execute("DELETE FROM key_ring");
        foreach (var element in ring.Wrap(key))
        {
            database.Execute("INSERT INTO key_ring (master_key, wrapped) VALUES (?1, ?2)", element.MasterKeyId, element.Bytes);
        }
    }
}
