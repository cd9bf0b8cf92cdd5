namespace TokenManager.ProcessTests.Urls;

public sealed class FederationTests : UrlRig
{
    private const string Any = "https://wlcg.cern.ch/jwt/v1/any";
    private const string Elsewhere = "https://other.example";

    private PelicanDirector director = null!;

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        director = await PelicanDirector.StartAsync();
        director.Namespaces.AddRange(
        [
            new("/plain", Issuer.Address),
            new("/vo/private", Issuer.Address) { BasePath = "/vo" },
            new("/vo/private/inner", Issuer.Address),
            new("/second", Elsewhere, Issuer.Address) { BasePath = "/" },
            new("/ungenerated", Issuer.Address) { SendsTokenGeneration = false },
            new("/public", Issuer.Address) { ReadsNeedToken = false },
            new("/miscut", Issuer.Address) { BasePath = "/mis" },
            new("/foreign", Elsewhere),
        ]);
        await ReloadAsync("", $"narrow_paths = true\n[storage.osdf]\nfederation = \"{director.Address}\"");
        await LoginAsync(new StartLoginRequest { Scopes = { "storage.read:/ storage.create:/" }, Audiences = { Any } });
    }

    public override async Task DisposeAsync()
    {
        await director.DisposeAsync();
        await base.DisposeAsync();
    }

    [Fact]
    public async Task Directors_headers_give_the_provider_and_the_scope()
    {
        (string Url, string Scope)[] cases =
        [
            ("osdf:///plain/a/b", "/a"),
            ("osdf://plain/a/b?directread", "/a"),
            ($"pelican://{new Uri(director.Address).Authority}/plain/1/2/3/4/5", "/1/2/3"),
            ("osdf:///vo/private/run7/a.gwf", "/private/run7"),
            ("osdf:///vo/private/inner/x/a.gwf", "/x"),
            ("osdf:///second/a/b", "/a"),
            ("osdf:///ungenerated/a/b", "/a"),
            ("osdf:///miscut/a/b", "/a"),
        ];
        foreach (var (url, scope) in cases)
        {
            Assert.Equal($"{url} StageIn osdf storage.read:{scope}", $"{url} {Describe(await ReadAsync(url)).Single()}");
        }

        Assert.Equal(Any, (await ReadAsync(cases[0].Url)).Derived[0].Need.Audience);
        Assert.All(director.Queries, query => Assert.Null(query.Authorization));
    }

    [Fact]
    public async Task Public_namespace_needs_a_token_only_to_write_and_the_directors_depth_widens_no_write()
    {
        var added = await SubmitAsync(new() { Inputs = { "osdf:///public/a" }, Outputs = { "osdf:///public/1/2/3/4/5" } }, "1");
        Assert.Equal(["StageOut osdf storage.create:/1/2/3/4"], Describe(added));
        Assert.Equal(["osdf:///public/a"], added.UrlsWithoutToken);

        await MoveAsync("1", Phase.StageOut);
        var target = (await JobTokenAsync("1")).Target;
        Assert.Equal(($"{director.Address}/", "osdf:///public"), (target.Federation, target.UrlPrefixes[1]));
    }

    [Fact]
    public async Task Input_that_does_not_exist_yet_and_a_director_that_is_starting_are_no_obstacle()
    {
        director.Missing.Add("/plain/later/a");
        director.NextStatuses.Enqueue(429);
        Assert.Equal(["StageIn osdf storage.read:/later"], Describe(await ReadAsync("osdf:///plain/later/a")));
    }

    [Fact]
    public async Task Unknown_namespace_and_an_issuer_that_is_not_configured_are_refused_by_name()
    {
        Assert.Contains("/nowhere/a", (await RefusedAsync(Reason.BadInput, () => ReadAsync("osdf:///nowhere/a"))).Message);
        Assert.Contains(Elsewhere, (await RefusedAsync(Reason.UnknownProvider, () => ReadAsync("osdf:///foreign/a"))).Message);
        Assert.Equal(["pelican://127.0.0.1:1/plain/a"], (await ReadAsync("pelican://127.0.0.1:1/plain/a")).UrlsWithoutToken);
    }

    [Fact]
    public async Task Answers_are_cached_and_an_outage_stops_only_what_needs_a_new_one()
    {
        await SubmitAsync(new() { Outputs = { Enumerable.Range(0, 20).Select(i => $"osdf:///plain/a/b/c/{i}/out") } });
        Assert.Single(director.Queries);

        director.IsDown = true;
        Assert.Equal(["StageIn osdf storage.read:/new"], Describe(await ReadAsync("osdf:///plain/new/a")));
        await RefusedAsync(Reason.IssuerOutage, () => ReadAsync("osdf:///second/a"));
    }

    private Task<AddJobsResponse> ReadAsync(string url) => SubmitAsync(new() { Inputs = { url } });
}
