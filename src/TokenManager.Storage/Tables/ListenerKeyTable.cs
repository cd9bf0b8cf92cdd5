using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Rows;

namespace TokenManager.Storage.Tables;

internal static class ListenerKeyTable
{
    public static void Save(ISql database, KeyRing ring, ListenerKey key)
    {
        database.Execute("DELETE FROM listener_key");
        database.Execute("INSERT INTO listener_key (key) VALUES (?1)", ListenerKeyRow.Encode(key, ring));
    }

    /// <summary>Refuses the store if the key cannot be read: a new one would strand every running job's ticket.</summary>
    public static ListenerKey? Load(ISql database, KeyRing ring) =>
        database.Query("SELECT key FROM listener_key", row => row.GetBlob(0)).FirstOrDefault() is { } bytes
            ? ListenerKeyRow.Decode(bytes, ring)
                ?? throw StoreFaults.Damaged(database.Name, "the ticket listener's key does not open")
            : null;
}
