using System.Text;
using Microsoft.AspNetCore.DataProtection;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Rows;

/// <summary>The ticket listener's private key as a database holds it.</summary>
internal static class ListenerKeyRow
{
    public static byte[] Encode(ListenerKey key, KeyRing ring) => Protector(ring).Protect(Encoding.UTF8.GetBytes(key.Reveal()));

    /// <returns>Null if the row is not as it was written.</returns>
    public static ListenerKey? Decode(byte[] row, KeyRing ring)
    {
        try
        {
            return new ListenerKey(Encoding.UTF8.GetString(Protector(ring).Unprotect(row)));
        }
        catch (Exception e) when (StoreFaults.IsBadRow(e))
        {
            return null;
        }
    }

    private static IDataProtector Protector(KeyRing ring) => ring.For(["listener key"]);
}
