using System.Text.Json;

namespace TokenManager.Storage.Rows;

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
    int Phase,
    string Label,
    string Provider,
    string Name,
    string Scopes,
    string? Audience,
    TimeSpan? MaxLife = null,
    string? GroupOrder = null,
    string? ImpliedAudiences = null,
    string? Selectors = null,
    bool? IsLoginChosen = null,
    string? UrlPrefixes = null,
    string? Federation = null)
{
    public static DeclaredNeedDocument From(DeclaredNeed declared) => new(
        (int)declared.Phase,
        declared.Label.ToString(),
        declared.Need.Credential.Provider.ToString(),
        declared.Need.Credential.Name.ToString(),
        declared.Need.Scopes.ToString(),
        Stored.TextOrNull(declared.Need.Audiences),
        declared.Need.MaxLife,
        Stored.TextOrNull(declared.Need.GroupOrder),
        declared.Need.ImpliedAudiences?.ToString(),
        Stored.TextOrNull(declared.Selectors),
        declared.IsLoginChosen ? true : null,
        declared.Target?.UrlPrefixes,
        declared.Target?.Federation);

    public DeclaredNeed ToNeed() => new(
        (Phase)Phase,
        Core.Values.Name.Parse(Label).Value,
        Stored.Need(Stored.Key(Provider, Name), Scopes, Audience, GroupOrder, ImpliedAudiences) with { MaxLife = MaxLife })
    {
        Selectors = Stored.Request(Selectors),
        IsLoginChosen = IsLoginChosen == true,
        Target = UrlPrefixes is null ? null : new TokenTarget(UrlPrefixes, Federation),
    };
}
