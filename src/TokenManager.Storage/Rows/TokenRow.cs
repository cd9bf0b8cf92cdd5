using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.DataProtection;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Rows;

/// <summary>
/// An access token as a database holds it. What it is for is encrypted with it, so editing the row cannot pass a
/// stage-out token off as another phase's.
/// </summary>
/// <param name="Slot">Tells it from the credential's other tokens.</param>
internal sealed record TokenRow(Owner Owner, string Provider, string Name, string Slot, byte[] Token)
{
    public static string SlotOf(TokenKey key) =>
        Convert.ToHexStringLower(SHA256.HashData(
            Encoding.UTF8.GetBytes($"{key.Need.Scopes}\n{key.Need.Audiences}\n{key.Job}\n{key.Run}"
                + (key is { Need.MaxLife: null, Node: null } ? "" : $"\n{key.Need.MaxLife}\n{key.Node}")
                + (key.Need.GroupOrder.Count == 0 ? "" : $"\ngroups {key.Need.GroupOrder}")
                + (key.Need.ImpliedAudiences is { } implied ? $"\nimplied {implied}" : ""))));

    public static TokenRow Encode(TokenRecord record, KeyRing ring)
    {
        var credential = record.Key.Need.Credential;
        var row = new TokenRow(record.Owner, credential.Provider.ToString(), credential.Name.ToString(), SlotOf(record.Key), []);
        var plain = JsonSerializer.SerializeToUtf8Bytes(TokenDocument.From(record), Documents.Default.TokenDocument);
        return row with { Token = row.Protector(ring).Protect(plain) };
    }

    /// <returns>Null if the row has been altered, or moved to another owner or credential.</returns>
    public TokenRecord? Decode(KeyRing ring)
    {
        try
        {
            return JsonSerializer.Deserialize(Protector(ring).Unprotect(Token), Documents.Default.TokenDocument)
                ?.ToRecord(Owner, Stored.Key(Provider, Name));
        }
        catch (Exception e) when (StoreFaults.IsBadRow(e))
        {
            return null;
        }
    }

    private IDataProtector Protector(KeyRing ring) =>
        ring.For(["access token", Owner.Name, $"{Owner.Uid}", Provider, Name, Slot]);
}

internal sealed record TokenDocument(
    string NeededScopes,
    string? NeededAudience,
    string? Job,
    int Run,
    Guid LoginId,
    string Value,
    string Id,
    string Scopes,
    string Audiences,
    DateTimeOffset ObtainedAt,
    DateTimeOffset ExpiresAt,
    TimeSpan? MaxLife = null,
    string? Node = null,
    string? GroupOrder = null,
    string? ImpliedAudiences = null,
    bool ScopesUnconfirmed = false,
    bool AudiencesUnconfirmed = false)
{
    public static TokenDocument From(TokenRecord record) => new(
        record.Key.Need.Scopes.ToString(),
        Stored.TextOrNull(record.Key.Need.Audiences),
        record.Key.Job?.ToString(),
        record.Key.Run,
        record.LoginId,
        record.Token.Value.Reveal(),
        record.Token.Id,
        record.Token.Scopes.ToString(),
        string.Join(' ', record.Token.Audiences),
        record.Token.ObtainedAt,
        record.Token.ExpiresAt,
        record.Key.Need.MaxLife,
        record.Key.Node?.ToString(),
        Stored.TextOrNull(record.Key.Need.GroupOrder),
        record.Key.Need.ImpliedAudiences?.ToString(),
        record.Token.ScopesUnconfirmed,
        record.Token.AudiencesUnconfirmed);

    public TokenRecord ToRecord(Owner owner, CredentialKey credential) => new(
        owner,
        new TokenKey(
            Stored.Need(credential, NeededScopes, NeededAudience, GroupOrder, ImpliedAudiences) with
            {
                MaxLife = MaxLife,
                IsBound = Node is not null,
            },
            Stored.Job(Job),
            Run,
            Stored.Node(Node)),
        LoginId,
        new AccessToken(new BearerSecret(Value), Id, ScopeSet.Parse(Scopes), Stored.Audiences(Audiences), ObtainedAt, ExpiresAt)
        {
            ScopesUnconfirmed = ScopesUnconfirmed,
            AudiencesUnconfirmed = AudiencesUnconfirmed,
        });

    public override string ToString() => "<secret>";
}
