using System.CommandLine;
using System.Text.Json.Nodes;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Logins;

internal sealed class ProvidersVerb : Verb
{
    private readonly Option<bool> json = OptionFactory.Json();

    public ProvidersVerb()
        : base("providers", "Show the providers, their roles and storage, and what your logins there cover") => Takes(json);

    public override async Task<int> RunAsync(Invocation call)
    {
        var site = await call.CallAsync(call.Client.Credentials.ListProvidersAsync, new ListProvidersRequest());
        var logins = await Invocation.PagesAsync<Credential>(async token =>
        {
            var request = new ListCredentialsRequest { PageToken = token };
            var page = await call.CallAsync(call.Client.Credentials.ListCredentialsAsync, request);
            return (page.Credentials, page.NextPageToken);
        }).ToLookupAsync(login => login.Provider);
        if (call.Get(json))
        {
            Json.Print(Json.Array(site.Providers, provider => ToJson(provider, site.Federations, logins[provider.Name])));
            return ExitCode.Done;
        }

        var page = new Page(Terminal.Screen);
        foreach (var provider in site.Providers)
        {
            Describe(page, provider, logins[provider.Name]);
        }

        foreach (var federation in site.Federations)
        {
            page.Heading($"{federation.Name}: a federation, whose director chooses among the providers");
            page.Paragraph(Label("storage"), string.Join(' ', federation.Urls));
        }

        page.Line(site.Providers.Count == 0 ? "No provider is configured." : "");
        page.Print();
        return ExitCode.Done;
    }

    private static Cell Label(string text) => new($"  {text,-9}", Tone.Faint);

    private static void Describe(Page page, Provider provider, IEnumerable<Credential> logins)
    {
        var about = Json.OrNull(provider.Description) ?? provider.Issuer;
        page.Heading($"{provider.Name}{(provider.IsDefault ? " (default)" : "")}: {about}");
        foreach (var role in provider.Roles)
        {
            page.Paragraph(
                Label("role"), $"{role.Name}{(role.Allowed ? "" : " (not for you)")}: {string.Join(' ', role.Scopes)}");
        }

        foreach (var storage in provider.Storage)
        {
            page.Paragraph(Label("storage"), $"{storage.Name}: {string.Join(' ', storage.Urls)}");
        }

        var lines = logins.Select(login => $"{login.Name}, {login.State.Word()}: {string.Join(' ', login.Scopes)}");
        var none = provider.SelfSigning ? "none is needed" : $"none; run: tokenctl login {provider.Name}";
        foreach (var line in lines.Where(_ => !provider.SelfSigning).DefaultIfEmpty(none))
        {
            page.Paragraph(Label("login"), line);
        }
    }

    private static JsonObject ToJson(Provider provider, IEnumerable<Storage> federations, IEnumerable<Credential> logins) => new()
    {
        ["name"] = provider.Name,
        ["description"] = Json.OrNull(provider.Description),
        ["issuer"] = provider.Issuer,
        ["default"] = provider.IsDefault,
        ["self_signing"] = provider.SelfSigning,
        ["roles"] = Json.Array(provider.Roles, role => new JsonObject
        {
            ["name"] = role.Name,
            ["scopes"] = Json.Array(role.Scopes),
            ["audiences"] = Json.Array(role.Audiences),
            ["allowed"] = role.Allowed,
        }),
        ["storage"] = Json.Array(provider.Storage.Concat(federations), storage => new JsonObject
        {
            ["name"] = storage.Name,
            ["urls"] = Json.Array(storage.Urls),
            ["federation"] = Json.OrNull(storage.Federation),
        }),
        ["logins"] = Json.Array(logins, CredentialView.ToJson),
    };
}
