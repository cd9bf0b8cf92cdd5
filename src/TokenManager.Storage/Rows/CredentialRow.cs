using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.DataProtection;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Rows;

/// <summary>A credential as a database holds it: its key, its details as JSON, and its refresh token encrypted.</summary>
internal sealed record CredentialRow(Owner Owner, string Provider, string Name, string Details, byte[]? RefreshToken)
{
    public static CredentialRow Encode(CredentialRecord credential, KeyRing ring)
    {
        var details = JsonSerializer.Serialize(CredentialDocument.From(credential), Documents.Default.CredentialDocument);
        var token = credential.RefreshToken is { } secret
            ? Protector(credential, ring).Protect(Encoding.UTF8.GetBytes(secret.Reveal()))
            : null;
        return new(credential.Owner, credential.Key.Provider.ToString(), credential.Key.Name.ToString(), details, token);
    }

    /// <returns>Null if the row has been altered, or moved to another owner or credential.</returns>
    public CredentialRecord? Decode(KeyRing ring)
    {
        try
        {
            var credential = Stored.Document(Details, Documents.Default.CredentialDocument)
                .ToRecord(Owner, Stored.Key(Provider, Name));
            var token = RefreshToken is null ? null : Protector(credential, ring).Unprotect(RefreshToken);
            return credential with { RefreshToken = token is null ? null : new(Encoding.UTF8.GetString(token)) };
        }
        catch (Exception e) when (StoreFaults.IsBadRow(e))
        {
            return null;
        }
    }

    // With the issuer and the client bound in, editing the row cannot send the token to another server.
    private static IDataProtector Protector(CredentialRecord credential, KeyRing ring) => ring.For(
    [
        "refresh token",
        credential.Owner.Name,
        $"{credential.Owner.Uid}",
        credential.Key.Provider.ToString(),
        credential.Key.Name.ToString(),
        credential.Client.Issuer,
        credential.Client.ClientId,
    ]);
}
