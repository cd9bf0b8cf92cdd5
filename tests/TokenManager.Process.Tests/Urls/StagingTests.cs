namespace TokenManager.ProcessTests.Urls;

/// <summary>The oauth suite stages through real XRootD. These are the faults that it cannot show.</summary>
public sealed class StagingTests : CliRig
{
    private static readonly byte[] Frames = [.. Enumerable.Range(0, 1 << 20).Select(i => (byte)(i * 31 / 7))];

    private FaultyStorage storage = null!;

    private string Data => storage.Address;

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        (storage, Issuer.Rules.NarrowPaths) = (await FaultyStorage.StartAsync(), true);
        storage.Files["/ligo/frames/a"] = Frames;
        await ReloadAsync("", $"narrow_paths = true\n[storage.data]\nurls = [\"{Data}/ligo\"]\nprovider = \"ligo\"");
        await LoginAsync();
    }

    public override async Task DisposeAsync()
    {
        await storage.DisposeAsync();
        await base.DisposeAsync();
    }

    [Fact]
    public async Task Each_file_gets_its_phases_token_the_command_none_and_a_URL_outside_storage_none()
    {
        storage.Files["/public/b"] = [1, 2];
        var printed = await OutputAsync(
            $"tokenctl run --input {Data}/ligo/frames/a --input {Data}/public/b --output 'r=1={Data}/ligo/out/7/' -- "
            + "sh -c 'cat a b >r=1; cat $BEARER_TOKEN_FILE'");

        Assert.Equal("no-token", printed);
        Assert.Equal([.. Frames, 1, 2], storage.Files["/ligo/out/7/r=1"]);
        Assert.Equal(
            ["GET /ligo/frames/a storage.read:/frames", "GET /public/b ", "PUT /ligo/out/7/r=1 storage.create:/out/7"],
            storage.Requests.Where(r => r.Method != "HEAD")
                .Select(r => $"{r.Method} {r.Path} {(r.Token is null ? "" : ScopesOf(r.Token))}").Order());
    }

    [Fact]
    public async Task Broken_download_resumes_with_a_renewed_token_and_has_no_name_meanwhile()
    {
        Issuer.Rules.TokenLife = TimeSpan.FromSeconds(6);
        storage.Halfway = async () =>
        {
            storage.Halfway = () => Task.FromResult(false);
            await Eventually.TrueAsync(
                () => Directory.GetFiles(Installation.Folder, ".*.part").Any(f => new FileInfo(f).Length > 0));
            await Eventually.TrueAsync(() => Issuer.Refreshes.Count > 2);
            Assert.False(File.Exists(PathOf("a")));
            return true;
        };

        await OutputAsync($"tokenctl run --input {Data}/ligo/frames/a -- true");

        Assert.Equal(Frames, File.ReadAllBytes(PathOf("a")));
        var (first, last) = (storage.Requests.First(), storage.Requests.Last());
        Assert.Matches("^bytes=[1-9]", last.Range);
        Assert.NotEqual(first.Token, last.Token);
    }

    [Fact]
    public async Task File_that_fails_its_checksum_is_fetched_again()
    {
        storage.Corruptions = 1;
        await OutputAsync($"tokenctl run --input {Data}/ligo/frames/a -- true");
        Assert.Equal(Frames, File.ReadAllBytes(PathOf("a")));
        Assert.Equal(2, storage.Requests.Count);
    }

    [Theory]
    [InlineData("/ligo/frames/d/../a")]
    [InlineData("/ligo/frames/d/%2e%2e%2fa")]
    [InlineData("/ligo/frames/d/x/y")]
    public async Task Listing_that_names_something_outside_its_directory_is_refused(string href)
    {
        storage.Listings["/ligo/frames/d/"] = ["/ligo/frames/d/", href];
        await FailsAsync($"tokenctl run --input {Data}/ligo/frames/d/ -- echo ran", 1, "not in that directory");
        Assert.False(File.Exists(PathOf("a")));
    }

    [Fact]
    public async Task Missing_input_stops_the_job_and_a_missing_output_does_not_keep_the_others_back()
    {
        await FailsAsync($"tokenctl run --input {Data}/ligo/frames/absent -- echo ran", 1, "404");
        await FailsAsync(
            $"tokenctl run --output x={Data}/ligo/out/x --output {Data}/ligo/out/y -- sh -c 'echo >y'", 1, "did not write x");
        Assert.Contains("/ligo/out/y", storage.Files.Keys);
        Assert.Empty(Directory.GetFiles(Installation.Folder, ".*.part"));
    }

    [Fact]
    public async Task Dry_run_shows_each_need_and_its_URLs() => Assert.Equal(
        $"stage-in: ligo storage.read:/frames\n  {Data}/ligo/frames/a\nno token:\n  {Data}/b\nWould accept job 1.",
        await OutputAsync($"tokenctl job add 1 --dry-run --input {Data}/ligo/frames/a --read '{Data}/b?authz=secret'"));

    [Fact]
    public async Task Federation_passes_over_a_dead_cache_and_sends_no_token_in_clear_or_to_the_director()
    {
        var authority = new TestAuthority();
        await using var cache = await FaultyStorage.StartAsync(authority.Issue("127.0.0.1"));
        await using var director = await PelicanDirector.StartAsync();
        cache.Files["/prefix/vo/frames/a"] = Frames;
        director.Namespaces.Add(
            new("/vo", Issuer.Address) { Servers = [$"https://127.0.0.1:{Ports.Free()}", Data, $"{cache.Address}/prefix"] });
        director.Namespaces.Add(new("/open", Issuer.Address) { Servers = [cache.Address], ReadsNeedToken = false });
        cache.Files["/open/b"] = [1];
        await ReloadAsync("", $"narrow_paths = true\n[storage.osdf]\nfederation = \"{director.Address}\"");
        await OutputAsync($"tokenctl login --scope '{Everything}' --audience https://wlcg.cern.ch/jwt/v1/any");

        await OutputAsync(
            $"SSL_CERT_FILE={Installation.WritePrivate("ca.pem", authority.Pem)} "
            + "tokenctl run --input osdf:///vo/frames/a --input osdf:///open/b --output b=osdf:///open/out/b -- true");

        Assert.Equal(Frames, File.ReadAllBytes(PathOf("a")));
        Assert.Equal(
            ["GET /open/b ", "GET /prefix/vo/frames/a storage.read:/frames", "PUT /open/out/b storage.create:/out"],
            cache.Requests.Where(r => r.Method != "HEAD")
                .Select(r => $"{r.Method} {r.Path} {(r.Token is null ? "" : ScopesOf(r.Token))}").Order());
        Assert.NotEmpty(storage.Requests);
        Assert.All(storage.Requests.Select(r => r.Token).Concat(director.Queries.Select(q => q.Authorization)), Assert.Null);
    }
}
