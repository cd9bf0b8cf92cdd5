using Grpc.Core;

namespace TokenManager.ProcessTests;

/// <summary>Rule 1: each scheduler has a name, and acts only on its own jobs.</summary>
public sealed class SchedulerTests : DaemonRig
{
    private const string Other = "54321";

    private readonly int port = Ports.Free();

    private string Events => Path.Join(Installation.Folder, "events");

    protected override string Settings => $"""
        schedulers = ["{Me}"]
        {Named}
        """;

    private string Named => $"""
        operators = []
        scheduler.slurm.accounts = ["{Me}"]
        scheduler.grid.accounts = ["{Me}"]
        tickets.listen = "127.0.0.1:{port}"
        commands.on_hold = ["/usr/bin/tee", "-a", "{Events}"]
        """;

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        var token = Issuer.MintRefreshToken("bob", Everything);
        await Client.Credentials.ImportCredentialAsync(
            new() { Owner = Other, Provider = "ligo", Scopes = { Everything }, RefreshToken = token });
        await Client.Jobs.AddJobsAsync(new() { Owner = Other, JobIds = { "condor:1" }, Declaration = Declare() });
        await Client.Jobs.AddJobsAsync(new() { Owner = Other, JobIds = { "slurm:1" }, Declaration = Declare() }, As("slurm"));
    }

    [Theory]
    [InlineData("slurm", "condor:1", "slurm:1")]
    [InlineData("default", "slurm:1", "condor:1")]
    public async Task Scheduler_can_do_nothing_with_anothers_job_and_does_not_see_it(string name, string others, string own)
    {
        await Installation.KillAndRestartAsync();
        using var client = new TokenManagerClient(Installation.Socket) { Scheduler = name };
        var jobs = client.Jobs;
        Func<string, Task>[] calls =
        [
            async id => await jobs.SetPhaseAsync(new() { Owner = Other, JobIds = { id }, Phase = Phase.Execute }),
            async id => await jobs.GetTokenAsync(new() { Owner = Other, JobId = id }),
            async id => await jobs.GetJobAsync(new() { Owner = Other, JobId = id }),
            id => jobs.WatchJob(new() { Owner = Other, JobId = id }).ResponseStream.MoveNext(),
            async id => await client.Runs.CreateTicketAsync(new() { Owner = Other, JobId = id, RunName = "a" }),
            async id => await jobs.EndJobsAsync(new() { Owner = Other, JobIds = { id } }),
        ];

        var listed = Assert.Single((await jobs.ListJobsAsync(new() { AllOwners = true })).Jobs);
        Assert.Equal((own, name), (listed.JobId, listed.Scheduler));
        await RefusedAsync(
            Reason.JobExists,
            async () => await jobs.AddJobsAsync(new() { Owner = Other, JobIds = { others }, Declaration = Declare() }));
        foreach (var call in calls)
        {
            await RefusedAsync(Reason.NotAllowed, () => call(others));
            await call(own);
        }
    }

    [Fact]
    public async Task Events_name_the_scheduler_and_a_job_that_its_owner_added_has_none()
    {
        await LoginAsync();
        await AddAsync("slurm:4711");
        await Client.Jobs.AddJobsAsync(new() { Owner = Me, JobIds = { "slurm:2" }, Declaration = Declare() }, As("slurm"));
        await Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        Issuer.Revoke("bob");
        await Client.Jobs.SetPhaseAsync(new() { Owner = Other, JobIds = { "condor:1" }, Phase = Phase.Execute });

        await Eventually.TrueAsync(() => File.Exists(Events) && File.ReadAllLines(Events).Length == 3);

        Assert.Contains("\"scheduler\":null,\"jobs\":[\"slurm:4711\"]", File.ReadAllText(Events));
        Assert.Contains("\"scheduler\":\"slurm\",\"jobs\":[\"slurm:2\"]", File.ReadAllText(Events));
        Assert.DoesNotContain("slurm:1", (await Installation.CtlAsync("holds", "--all")).Succeeded());
        Assert.Contains("slurm:1", (await Installation.CtlAsync("holds", "--all", "--scheduler", "slurm")).Succeeded());
    }

    [Fact]
    public async Task Account_of_several_named_schedulers_must_say_which_it_speaks_as()
    {
        await ReloadAsync(Named);

        var unnamed = await RefusedAsync(Reason.NotAllowed, async () => await Client.Runs.ConfirmPhasesAsync(new()));
        await RefusedAsync(Reason.NotAllowed, async () => await Client.Runs.ConfirmPhasesAsync(new(), As("default")));
        await Client.Runs.ConfirmPhasesAsync(new(), As("grid"));

        Assert.Contains("tokenctl --scheduler", unnamed.Remedy);
    }

    private static Metadata As(string scheduler) => new() { { "tokenmanager-scheduler", scheduler } };
}
