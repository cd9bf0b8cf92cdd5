using System.Text.Json;

namespace TokenManager.Storage.Rows;

/// <summary>The cause of a hold, an event or a refused need.</summary>
internal sealed record RefusalDocument(Reason Reason, string Message, string Remedy, string? Provider, string? Name)
{
    public static RefusalDocument From(Refusal refusal) => new(
        refusal.Reason,
        refusal.Message,
        refusal.Remedy,
        refusal.Credential?.Provider.ToString(),
        refusal.Credential?.Name.ToString());

    public static string Encode(Refusal refusal) => JsonSerializer.Serialize(From(refusal), Documents.Default.RefusalDocument);

    public static Refusal Decode(string json) => Stored.Document(json, Documents.Default.RefusalDocument).ToRefusal();

    public Refusal ToRefusal() => new(Reason, Message, Remedy, Provider is null ? null : Stored.Key(Provider, Name ?? ""));
}
