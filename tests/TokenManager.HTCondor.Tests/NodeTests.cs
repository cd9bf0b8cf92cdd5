using System.Globalization;
using Microsoft.AspNetCore.Http;
using TokenManager.HTCondor.Node;

namespace TokenManager.HTCondor.Tests;

/// <summary>The real program on a node's side of the real daemon, with the test as scheduler and starter.</summary>
public sealed class NodeTests : IClassFixture<NodeRig>, IAsyncLifetime
{
    private readonly NodeRig rig;
    private readonly string job = Guid.NewGuid().ToString("N");
    private readonly string sandbox;
    private readonly StandInStorage storage;
    private readonly StandInStorage elsewhere;

    public NodeTests(NodeRig rig)
    {
        var authority = new TestAuthority();
        (this.rig, storage, elsewhere) = (rig, new(authority), new(authority));
        sandbox = Path.Join(rig.Installation.Folder, job);
        Directory.CreateDirectory(In("certificates"));
        File.WriteAllText(In("certificates/0a1b2c3d.0"), authority.Pem);
        rig.Issuer.Rules.TokenLife = TimeSpan.FromMinutes(20);
    }

    [Fact]
    public async Task Download_outlasts_a_busy_server_and_a_cut_and_no_token_follows_a_redirect_out_of_its_audience()
    {
        await StartAsync(Phase.StageIn, DaemonRig.Read);
        storage.Answer = async http =>
        {
            http.Response.Headers.RetryAfter = "0";
            http.Response.Headers.Location = storage.Visits.Count == 3 ? "/moved" : $"{elsewhere.Address}/far";
            http.Response.StatusCode = storage.Visits.Count switch { 1 => 503, 2 => 200, _ => 307 };
            if (storage.Visits.Count == 2)
            {
                http.Response.ContentLength = 1000;
                await http.Response.WriteAsync("a part that is longer than the whole");
            }
        };

        Assert.Equal(0, (await TransferAsync(Phase.StageIn, storage.Url("/f"))).ExitCode);
        Assert.Equal("data", File.ReadAllText(In("0")));
        Assert.Equal(["/f", "/f", "/f", "/moved"], storage.Visits.Select(visit => visit.Path));
        Assert.All(storage.Visits, visit => Assert.Equal([DaemonRig.Read], rig.Issuer.Describe(visit.Token)!.Scopes));
        Assert.Equal([new Visit("/far", "")], elsewhere.Visits);
    }

    [Fact]
    public async Task Upload_tries_each_token_for_its_server_and_saves_what_it_can()
    {
        await StartAsync(Phase.StageOut, DaemonRig.Read, DaemonRig.Write);
        var stored = new List<string>();
        storage.Answer = async http =>
        {
            var mayWrite = rig.Issuer.Describe(storage.Visits.Last().Token)!.Scopes.Contains(DaemonRig.Write);
            http.Response.StatusCode = mayWrite && http.Request.Path != "/exists" ? 201 : 403;
            if (http.Response.StatusCode == 201 && http.Request.Method == "PUT")
            {
                stored.Add(await new StreamReader(http.Request.Body).ReadToEndAsync());
            }
        };

        var (code, errors) =
            await TransferAsync(Phase.StageOut, storage.Url("/exists"), elsewhere.Url("/f"), storage.Url("/new"));
        Assert.Equal((1, "content of 2"), (code, Assert.Single(stored)));
        Assert.Contains("it needs storage.modify", errors[0]);
        Assert.Contains("no token was sent", errors[1]);
        Assert.Empty(elsewhere.Visits);
    }

    [Fact]
    public async Task Every_file_has_a_result_after_a_failed_download()
    {
        await StartAsync(Phase.StageIn, DaemonRig.Read);
        storage.Answer = http =>
        {
            http.Response.StatusCode = 404;
            return Task.CompletedTask;
        };
        var (code, errors) = await TransferAsync(Phase.StageIn, storage.Url("/a"), storage.Url("/b"));
        Assert.Equal((1, 2, 1), (code, errors.Count, storage.Visits.Count));
        Assert.All(errors, error => Assert.Contains("answers 404", error));
    }

    [Theory]
    [InlineData("<D:resourcetype><D:collection/></D:resourcetype>", 1)]
    [InlineData("<D:resourcetype/>", 0)]
    public async Task Index_of_a_folder_is_not_taken_for_a_file_and_a_page_that_is_a_file_is(string properties, int code)
    {
        await StartAsync(Phase.StageIn, DaemonRig.Read);
        var listing = $"""
            <D:multistatus xmlns:D="DAV:"><D:response><D:href>/run</D:href>
            <D:propstat><D:prop>{properties}</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat>
            </D:response></D:multistatus>
            """;
        storage.Answer = http =>
        {
            http.Response.StatusCode = http.Request.Method == "PROPFIND" ? 207 : 200;
            return http.Response.WriteAsync(http.Request.Method == "PROPFIND" ? listing : "<html><body>a b</body></html>");
        };
        var outcome = await TransferAsync(Phase.StageIn, storage.Url("/run"));
        Assert.Equal((code, code), (outcome.ExitCode, outcome.Errors.Count(error => error.Contains("is a folder"))));
    }

    [Fact]
    public async Task Upload_outlasts_more_failures_than_a_download_as_the_computation_would_be_lost()
    {
        await StartAsync(Phase.StageOut, DaemonRig.Write);
        var puts = 0;
        storage.Answer = http =>
        {
            http.Response.Headers.RetryAfter = "0";
            http.Response.StatusCode = http.Request.Method == "PUT" && ++puts < 8 ? 503 : 201;
            return Task.CompletedTask;
        };
        Assert.Equal((0, 8), ((await TransferAsync(Phase.StageOut, storage.Url("/f"))).ExitCode, puts));
    }

    [Fact]
    public async Task Token_is_renewed_between_files()
    {
        rig.Issuer.Rules.TokenLife = TimeSpan.FromSeconds(4);
        await StartAsync(Phase.StageIn, DaemonRig.Read);
        storage.Answer = _ => Eventually.TrueAsync(
            () => rig.Issuer.Describe(storage.Visits.First().Token!)!.ExpiresAt < DateTimeOffset.UtcNow);

        Assert.Equal(0, (await TransferAsync(Phase.StageIn, storage.Url("/slow"), storage.Url("/next"))).ExitCode);
        Assert.Equal(2, storage.Visits.DistinctBy(visit => visit.Token).Count());
    }

    [Fact]
    public async Task Server_that_is_not_trusted_gets_no_request()
    {
        await StartAsync(Phase.StageIn, DaemonRig.Read);
        File.Delete(In("certificates/0a1b2c3d.0"));
        Assert.Contains("is not trusted", Assert.Single((await TransferAsync(Phase.StageIn, storage.Url("/f"))).Errors));
        Assert.Empty(storage.Visits);
    }

    [Fact]
    public async Task Finished_run_goes_back_to_the_queue_from_the_plugin_and_from_the_wrapper()
    {
        await StartAsync(Phase.Execute, DaemonRig.Read);
        File.AppendAllText(In("job.ad"), "TokenManagerPatience = 1\n");
        await rig.MoveAsync(job, Phase.Queued);
        var wrapper = RunAsync("run", "-c", "echo computed");
        Assert.Equal(75, (await TransferAsync(Phase.StageIn, Plugin.CheckUrl)).ExitCode);
        Assert.Equal((128 + 16, ""), ((await wrapper).ExitCode, (await wrapper).Output));
    }

    [Fact]
    public async Task Wrapper_becomes_the_job_and_its_tokens_are_renewed()
    {
        rig.Issuer.Rules.TokenLife = TimeSpan.FromSeconds(4);
        await StartAsync(Phase.Execute, DaemonRig.Read, DaemonRig.Calibration);
        var outcome = await RunAsync("run", "-c", """
            first=$(cat "$BEARER_TOKEN_FILE")
            while [ "$(cat "$BEARER_TOKEN_FILE")" = "$first" ]; do sleep 0.1; done
            echo "$(cat "$BEARER_TOKEN_FILE") $(cat "$BEARER_TOKEN_FILE-ligo-2")"
            exit 7
            """);
        Assert.Equal((7, ""), (outcome.ExitCode, outcome.Error));
        Assert.Equal(
            [DaemonRig.Read, DaemonRig.Calibration],
            outcome.Output.Trim().Split(' ').SelectMany(token => rig.Issuer.Describe(token)!.Scopes));
    }

    [Fact]
    public async Task Script_that_the_plugin_leaves_runs_the_job_once_it_executes_and_needs_no_other_program()
    {
        await StartAsync(Phase.Execute, DaemonRig.Read);
        File.WriteAllText(In("it's a job"), "#!/bin/sh\nread -r token <\"$BEARER_TOKEN_FILE\"; echo \"$token|$1\"");
        File.AppendAllText(In("job.ad"), "TokenManagerCommand = \"./it's a job\"\nTokenManagerCommandIsTransferred = true\n");
        Assert.Equal(0, (await TransferAsync(Phase.StageIn, Plugin.CheckUrl)).ExitCode);
        Assert.False(File.Exists(In(".token-manager/token")));

        var printed = (await StartScriptAsync("two words")).Succeeded().Trim().Split('|');
        Assert.Equal((DaemonRig.Read, "two words"), (rig.Issuer.Describe(printed[0])!.Scopes.Single(), printed[1]));
    }

    [Fact]
    public async Task Job_whose_renewer_has_died_does_not_run_and_uploads_nothing()
    {
        await StartAsync(Phase.StageOut, DaemonRig.Write);
        Assert.Equal(0, (await TransferAsync(Phase.StageIn, Plugin.CheckUrl)).ExitCode);
        var renewer = Directory.GetDirectories("/proc").Single(IsInSandbox);
        System.Diagnostics.Process.GetProcessById(int.Parse(Path.GetFileName(renewer), CultureInfo.InvariantCulture)).Kill();

        var outcome = await StartScriptAsync("-c", "echo computed");
        Assert.Equal((StartScript.GiveUpCode, ""), (outcome.ExitCode, outcome.Output));
        Assert.Contains("the job has not started", outcome.Error);
        File.Delete(In("in"));
        Assert.Equal((75, 0), ((await TransferAsync(Phase.StageOut, storage.Url("/f"))).ExitCode, storage.Visits.Count));
    }

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        await storage.DisposeAsync();
        await elsewhere.DisposeAsync();
    }

    private string In(string file) => Path.Join(sandbox, file);

    private bool IsInSandbox(string process)
    {
        try
        {
            return new DirectoryInfo($"{process}/cwd").LinkTarget == sandbox;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <summary>As in an image that has a shell and nothing else.</summary>
    private Task<Outcome> StartScriptAsync(params string[] arguments) =>
        RunningProgram.RunAsync(["env", "-i", "-C", sandbox, "PATH=/nonexistent", StartScript.RelativePath, .. arguments]);

    /// <summary>Starts a run with a need for each scope, whose audience is the storage.</summary>
    private async Task StartAsync(Phase phase, params string[] scopes)
    {
        await rig.Client.Credentials.ImportCredentialAsync(new()
        {
            Provider = "ligo",
            Name = job,
            Scopes = { DaemonRig.Everything },
            Audiences = { storage.Address },
            RefreshToken = rig.Issuer.MintRefreshToken("alice", $"offline_access {DaemonRig.Everything}", storage.Address),
        });
        var declaration = new Declaration();
        (phase == Phase.StageIn ? declaration.StageIn : phase == Phase.Execute ? declaration.Execute : declaration.StageOut)
            .Add(scopes.Select(scope => DaemonRig.NeedOf(scope, job)));
        await rig.AddAsync(job, declaration);
        var ticket = (await rig.Client.Runs.CreateTicketAsync(new() { JobId = job, RunName = "1" })).Ticket;
        await rig.MoveAsync(job, phase, "1");
        File.WriteAllText(In("job.ad"), $"TokenManagerTicket = \"{ticket}\"\nTokenManagerCommand = \"/bin/sh\"\n");
    }

    private async Task<(int ExitCode, List<string> Errors)> TransferAsync(Phase phase, params string[] urls)
    {
        foreach (var (index, url) in urls.Index())
        {
            File.WriteAllText(In($"{index}"), $"content of {index}");
            File.AppendAllText(In("in"), $"[ Url = \"{url}\"; LocalFileName = \"{In($"{index}")}\" ]");
        }

        string[] download = ["-infile", In("in"), "-outfile", In("out")];
        var outcome = await RunAsync(phase == Phase.StageOut ? [.. download, "-upload"] : download);
        Assert.Equal("", outcome.Error + outcome.Output);
        var results = BracketedAds.Read(File.ReadAllBytes(In("out")));
        return (outcome.ExitCode, [.. results.Select(result => result.GetValueOrDefault("TransferError")).OfType<string>()]);
    }

    private Task<Outcome> RunAsync(params string[] arguments) => RunningProgram.RunAsync(
        ["env", "-C", sandbox, Programs.Find("HTCondor", "tokenmanager-htcondor"), .. arguments],
        new Dictionary<string, string?>
        {
            ["_CONDOR_JOB_AD"] = In("job.ad"),
            ["X509_CERT_DIR"] = In("certificates"),
            ["no_proxy"] = "127.0.0.1",
        });
}
