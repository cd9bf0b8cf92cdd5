using System.Net;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Rows;

/// <summary>
/// Turns stored text back into values. What is not valid throws, as <see cref="StoreFaults.IsBadRow"/> expects.
/// </summary>
internal static class Stored
{
    public static CredentialKey Key(string provider, string name) => new(Name.Parse(provider).Value, Name.Parse(name).Value);

    public static JobId? Job(string? text) => text is null ? null : JobId.Parse(text).Value;

    public static AudienceSet? AudienceSet(string? text) => text is null ? null : new(Audiences(text));

    public static ScopeRequest Request(string? text) => text is null ? ScopeRequest.Empty : ScopeRequest.Parse(text).Value;

    public static string? TextOrNull<T>(IReadOnlyCollection<T> words) => words.Count == 0 ? null : string.Join(' ', words);

    public static Need Need(CredentialKey key, string scopes, string? audiences, string? groupOrder, string? implied) =>
        new(key, ScopeSet.Parse(scopes), AudienceSet(audiences) ?? Core.Values.AudienceSet.Empty)
        {
            GroupOrder = Request(groupOrder),
            ImpliedAudiences = AudienceSet(implied),
        };

    public static IPAddress? Node(string? text) => text is null ? null : IPAddress.Parse(text);

    public static Audience[] Audiences(string text) => [.. Words(text).Select(word => Core.Values.Audience.Parse(word).Value)];

    /// <summary>Words in pairs: a ticket's hash, then its run's name.</summary>
    public static string? Text(IReadOnlyList<Ticket> tickets) =>
        tickets.Count == 0 ? null : string.Join(' ', tickets.Select(ticket => $"{ticket.Hash} {ticket.Run}"));

    public static IReadOnlyList<Ticket> Tickets(string? text) => text is null
        ? []
        : [.. Words(text).Chunk(2).Select(pair => pair is [var hash, var run]
            ? new Ticket(hash, RunName.Parse(run).Value)
            : throw new FormatException("a ticket has no run"))];

    public static string[] Words(string text) => text.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    public static T Document<T>(string json, JsonTypeInfo<T> type) =>
        JsonSerializer.Deserialize(json, type) ?? throw new JsonException("the document is null");
}

/// <summary>The JSON documents inside rows. Their property names are part of the store's format.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    UseStringEnumConverter = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(CredentialDocument))]
[JsonSerializable(typeof(RefusedNeedDocument[]))]
[JsonSerializable(typeof(TokenDocument))]
[JsonSerializable(typeof(DeclarationDocument))]
[JsonSerializable(typeof(RefusalDocument))]
internal sealed partial class Documents : JsonSerializerContext;
