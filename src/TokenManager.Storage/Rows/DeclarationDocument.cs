using System.Text.Json;

namespace TokenManager.Storage;

internal sealed record DeclarationDocument(Isolation Isolation, DeclaredNeedDocument[] Needs)
{
    public static string Encode(Declaration declaration) => JsonSerializer.Serialize(
        new DeclarationDocument(declaration.Isolation, [.. declaration.Needs.Select(DeclaredNeedDocument.From)]),
        Documents.Default.DeclarationDocument);

    public static Declaration Decode(string json)
    {
        var document = Stored.Document(json, Documents.Default.DeclarationDocument);
        return new Declaration(document.Isolation, document.Needs.Select(need => need.ToNeed()));
    }
}

internal sealed record DeclaredNeedDocument(
    int Phase, string Label, string Provider, string Name, string Scopes, string? Audience, TimeSpan? MaxLife = null)
{
    public static DeclaredNeedDocument From(DeclaredNeed declared) => new(
        (int)declared.Phase,
        declared.Label.ToString(),
        declared.Need.Credential.Provider.ToString(),
        declared.Need.Credential.Name.ToString(),
        declared.Need.Scopes.ToString(),
        declared.Need.Audience?.ToString(),
        declared.Need.MaxLife);

    public DeclaredNeed ToNeed() => new(
        (Phase)Phase,
        Core.Name.Parse(Label).Value,
        new Need(Stored.Key(Provider, Name), ScopeSet.Parse(Scopes), Stored.Audience(Audience)) { MaxLife = MaxLife });
}
