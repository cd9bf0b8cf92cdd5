namespace TokenManager.ProcessTests.Urls;

public sealed class UrlNeedTests : UrlRig
{
    private static V1.Urls Job => new()
    {
        Inputs = { $"{Data}/frames/O4/a.gwf", "roots://DATA.example:1094//ligo/frames/O3/b.gwf", "https://public.example/c" },
        Outputs = { $"davs://data.example:443/ligo/out/{Me}/7/result" },
    };

    [Fact]
    public async Task Job_that_names_only_files_gets_their_folders_phase_by_phase_and_nothing_else()
    {
        Assert.Equal("run: tokenctl login ligo", (await RefusedAsync(Reason.NoLogin, () => SubmitAsync(Job, "7"))).Remedy);
        await LoginAsync(new StartLoginRequest());

        var added = await SubmitAsync(Job, "7");
        Assert.Equal(
            ["StageIn frames storage.read:/frames/O3 storage.read:/frames/O4", $"StageOut frames storage.create:/out/{Me}/7"],
            Describe(added));
        Assert.Equal(Job.Inputs.Take(2), added.Derived[0].Urls);
        Assert.Equal(["https://public.example/c"], added.UrlsWithoutToken);

        await MoveAsync("7", Phase.Execute);
        Assert.Empty((await Client.Jobs.GetTokenAsync(new() { JobId = "7" })).Tokens);
        await MoveAsync("7", Phase.StageOut);
        var token = await JobTokenAsync("7");
        Assert.Equal([$"storage.create:/out/{Me}/7"], token.Scopes);
        Assert.Contains(Data, token.Target.UrlPrefixes);
    }

    [Fact]
    public async Task Later_configuration_and_a_restart_neither_alter_a_job_nor_refuse_its_repeat()
    {
        await LoginAsync(new StartLoginRequest());
        await SubmitAsync(Job, "7");
        var declared = (await Client.Jobs.GetJobAsync(new() { JobId = "7" })).Declaration;

        Configure(Settings, $"{ProviderSettings}\ndepth = 1");
        await Installation.StopAsync();
        await Installation.StartAsync();
        Assert.Equal(0, (await SubmitAsync(Job, "7")).Added);
        Assert.Equal(declared, (await Client.Jobs.GetJobAsync(new() { JobId = "7" })).Declaration);
        await MoveAsync("7", Phase.StageIn);
        Assert.Contains(Data, (await JobTokenAsync("7")).Target.UrlPrefixes);
        await RefusedAsync(Reason.JobExists, () => SubmitAsync(new() { Inputs = { $"{Data}/frames/x" } }, "7"));

        // The depth cuts no folder to write above the granted scope.
        Assert.Equal(
            ["StageIn frames storage.read:/frames", $"StageOut frames storage.create:/out/{Me}"],
            Describe(await SubmitAsync(Job)));
    }

    [Fact]
    public async Task URL_outside_the_login_is_refused_at_submission_with_a_login_that_covers_it()
    {
        await LoginAsync(new StartLoginRequest());
        var refusal = await RefusedAsync(Reason.NotGranted, () => SubmitAsync(new() { Outputs = { $"{Data}/shared/x" } }));
        Assert.Equal("run: tokenctl login ligo --keep-granted --scope storage.create:/shared", refusal.Remedy);
    }

    [Fact]
    public async Task Issuer_that_narrows_no_path_gives_the_narrowest_granted_scope()
    {
        await ReloadAsync("", $"{Site}\nwrite_scopes = [\"storage.create\", \"storage.read\"]");
        await LoginAsync("storage.read:/ storage.read:/frames storage.create:/out");
        Assert.Equal(
            ["StageIn frames storage.read:/frames", "StageOut frames storage.create:/out storage.read:/"],
            Describe(await SubmitAsync(Job)));
    }

    [Fact]
    public async Task Many_folders_to_read_fold_into_their_parents_and_folders_to_write_only_if_asked()
    {
        await LoginAsync(new StartLoginRequest());
        var reads = Enumerable.Range(0, 500).Select(i => $"{Data}/frames/O4/{i}/a").Append($"{Data}/frames/O3/lone/a");
        Assert.Equal(
            ["Execute frames storage.read:/frames/O3/lone storage.read:/frames/O4"],
            Describe(await SubmitAsync(new() { Reads = { reads } })));

        V1.Urls writes = new() { Outputs = { Enumerable.Range(0, 500).Select(i => $"{Data}/out/{Me}/run/{i}/a") } };
        await RefusedAsync(Reason.LimitReached, () => SubmitAsync(writes));
        writes.FoldWrites = true;
        Assert.Equal([$"StageOut frames storage.create:/out/{Me}/run"], Describe(await SubmitAsync(writes)));
    }

    [Fact]
    public async Task Token_for_a_URL_is_cached_unless_a_new_one_is_forced_and_none_is_given_outside_storage()
    {
        await LoginAsync(new StartLoginRequest());
        async Task<AccessToken> GetAsync(string url, bool forceNew = false) =>
            (await Client.Credentials.GetCredentialTokenAsync(new() { Urls = new() { Reads = { url } }, ForceNew = forceNew }))
                .Token;

        var token = await GetAsync($"{Data}/frames/O4/a.gwf");
        Assert.Equal(["storage.read:/frames/O4"], token.Scopes);
        Assert.Equal(token, await GetAsync($"{Data}/frames/O4/"));
        Assert.NotEqual(token.Id, (await GetAsync($"{Data}/frames/O4/a.gwf", forceNew: true)).Id);
        await RefusedAsync(Reason.NotFound, () => GetAsync($"{Data}-other/frames/a"));
        await RefusedAsync(Reason.NotFound, () => GetAsync($"{Data}/../frames/a"));
        Assert.DoesNotContain(
            "s3cret", (await RefusedAsync(Reason.BadInput, () => GetAsync($"{Data}/a%2Fb?authz=s3cret"))).Message);
    }
}
