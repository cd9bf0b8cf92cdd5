namespace TokenManager.ProcessTests.Urls;

/// <summary>A site with two roles, and storage whose issuer narrows paths.</summary>
public class UrlRig : DaemonRig
{
    protected const string Data = "https://data.example/ligo";

    protected const string Site = $$"""
        [providers.ligo.roles.default]
        scopes = ["storage.read:/frames", "storage.create:/out/{user}"]

        [providers.ligo.roles.production]
        scopes = ["wlcg.capabilityset:/production", "storage.read:/"]

        [storage.frames]
        urls = ["{{Data}}", "roots://data.example//ligo"]
        provider = "ligo"
        """;

    protected override string ProviderSettings => $"narrow_paths = true\nany_audience = true\n{Site}";

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        Issuer.Rules.NarrowPaths = true;
    }

    protected static string[] Describe(AddJobsResponse reply) =>
        [.. reply.Derived.Select(derived => $"{derived.Phase} {derived.Need.Label} {string.Join(' ', derived.Need.Scopes)}")];

    protected async Task<Credential> LoginAsync(StartLoginRequest request) => (await Client.Credentials.WaitLoginAsync(
        new() { LoginId = (await Client.Credentials.StartLoginAsync(request)).LoginId })).Credential;

    protected async Task<AddJobsResponse> SubmitAsync(V1.Urls urls, string? id = null) => await Client.Jobs.AddJobsAsync(
        new() { JobIds = { id is null ? [] : new[] { id } }, ValidateOnly = id is null, Declaration = new() { Urls = urls } });
}
