using System.Text.Json.Nodes;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Tests;

/// <summary>The bridge's reconciling loop, between the real daemon and a fake queue.</summary>
public sealed class ReconcilerTests : DaemonRig
{
    private const string Needs = $"ligo {Read} | ligo {Calibration} | ligo {Write} | ";

    private readonly FakeSchedd schedd;
    private RunningBridge? bridge;

    public ReconcilerTests() => schedd = new(Pool().EventLog);

    protected override string ProviderSettings => "probe_interval = '200ms'";

    [Fact]
    public async Task Strict_job_moves_by_its_events_and_not_by_what_its_owner_edits()
    {
        var job = await ExecutingAsync();

        // Once the daemon has a later job, the loop has had a turn since the edit.
        schedd.Edit(job, "TransferringOutput", "true");
        await ReachesAsync(SubmitStrict(), Phase.Queued);
        Assert.Equal(Phase.Execute, (await JobAsync(job.DaemonId)).Phase);
        Assert.DoesNotContain(Issuer.Refreshes, request => request.Scopes.Contains(Write));

        schedd.Upload(job);
        await ReachesAsync(job, Phase.StageOut);
        Assert.Equal([Write], (await JobTokenAsync(job.DaemonId)).Scopes);
        schedd.Remove(job);
        await ReachesAsync(job, null);
    }

    [Fact]
    public async Task Evicted_job_begins_another_run()
    {
        var job = await ExecutingAsync();
        var firstRun = (await JobAsync(job.DaemonId)).RunName;
        schedd.Evict(job);
        await ReachesAsync(job, Phase.Queued);
        schedd.Start(job);
        await ReachesAsync(job, Phase.StageIn);
        Assert.NotEqual(firstRun, (await JobAsync(job.DaemonId)).RunName);
    }

    [Fact]
    public async Task Lapse_holds_idle_jobs_in_batches_and_a_login_releases_only_those()
    {
        const string Lookalike = "Token Manager: my own reason";
        var running = await ExecutingAsync();
        var idle = schedd.Submit(OwnAttribute.Needs, Needs, count: JobQueue.BatchSize + 1);
        var byHand = SubmitStrict();
        schedd.HoldAsOwner(byHand, Lookalike);
        await ReachesAsync(byHand, Phase.Queued);

        Issuer.Revoke("alice");
        await AllAreAsync(JobStatus.Held, idle);
        Assert.Contains("has lapsed", schedd.ReasonOf(idle[^1]));
        Assert.Contains("run: tokenctl login ligo #", schedd.ReasonOf(idle[0]));
        Assert.InRange(schedd.HoldCalls, 2, 10);
        Assert.Equal(JobStatus.Running, schedd.StatusOf(running));

        schedd.Release(idle[0]);
        await AllAreAsync(JobStatus.Held, idle);
        await LoginAsync();
        await AllAreAsync(JobStatus.Idle, idle);
        Assert.StartsWith(Lookalike, schedd.ReasonOf(byHand));
    }

    [Fact]
    public async Task Reason_of_a_hold_follows_its_cause()
    {
        await LoginAsync();
        var job = SubmitStrict();
        Issuer.Revoke("alice");
        await Eventually.TrueAsync(() => schedd.ReasonOf(job).Contains("has lapsed"));
        (await Installation.CtlAsync("logout", "ligo", "--force")).Succeeded();
        await Eventually.TrueAsync(() => schedd.ReasonOf(job).Contains("you have no login at ligo"));
    }

    [Fact]
    public async Task Job_whose_needs_make_no_sense_is_held_and_stops_no_other()
    {
        var odd = schedd.Submit(OwnAttribute.Needs, "ligo | | | ")[0];
        await ExecutingAsync();
        await Eventually.TrueAsync(() => schedd.ReasonOf(odd).Contains("names no scope"));
    }

    [Fact]
    public async Task Strict_need_reaches_the_daemon_with_its_max_life_and_label()
    {
        await LoginAsync();
        var job = schedd.Submit(OwnAttribute.Needs, $" | ligo {Read} max_life=10m label=frames | | ")[0];
        await ReachesAsync(job, Phase.Queued);
        var need = Assert.Single((await Client.Jobs.GetJobAsync(new() { JobId = job.DaemonId })).Declaration.Execute);
        Assert.Equal((600, "frames"), (need.MaxLife.Seconds, need.Label));
    }

    [Fact]
    public async Task New_bridge_catches_up_with_a_stage_out_a_removal_and_a_login()
    {
        var running = await ExecutingAsync();
        var (removed, held) = (SubmitStrict(), schedd.Submit(OwnAttribute.Needs, $" | ligo/other {Read} | | ")[0]);
        await AllAreAsync(JobStatus.Held, held);
        await ReachesAsync(removed, Phase.Queued);

        await StopBridgeAsync();
        schedd.Upload(running);
        schedd.Remove(removed);
        await LoginAsync(name: "other");
        await StartBridgeAsync();

        await ReachesAsync(running, Phase.StageOut);
        await ReachesAsync(removed, null);
        await AllAreAsync(JobStatus.Idle, held);
    }

    [Fact]
    public async Task What_happens_while_the_daemon_or_the_schedd_is_down_is_told_afterwards()
    {
        var running = await ExecutingAsync();
        await Installation.StopAsync(RunningProgram.SIGKILL);
        schedd.Upload(running);
        await Installation.StartAsync();
        await ReachesAsync(running, Phase.StageOut);

        schedd.IsDown = true;
        schedd.Remove(running);
        var submitted = SubmitStrict();
        await Eventually.TrueAsync(() => schedd.RefusedCalls > 1);

        // The event ends the run at once, but only the queue can say that the job has left.
        await ReachesAsync(running, Phase.Queued);
        schedd.IsDown = false;
        await ReachesAsync(running, null);
        await ReachesAsync(submitted, Phase.Queued);
    }

    [Fact]
    public async Task Compatible_job_is_released_only_once_its_file_has_a_token()
    {
        var (directory, name) = (new CredentialDirectory(Pool().CredentialDirectory), TokenName.Parse(Me, "ligo")!);
        directory.Write(name, CredentialDirectory.Top, CredmonFormats.Top(NeedOf(Read)));
        var job = schedd.Submit("OAuthServicesNeeded", "ligo")[0];
        await AllAreAsync(JobStatus.Held, job);

        await LoginAsync();
        await AllAreAsync(JobStatus.Idle, job);
        var token = (string)JsonNode.Parse(directory.Read(name, CredentialDirectory.Use))!["access_token"]!;
        Assert.Equal([Read], Issuer.Describe(token)!.Scopes);
    }

    [Fact]
    public async Task Bridge_speaks_as_the_scheduler_that_the_pool_names_and_leaves_anothers_jobs_alone()
    {
        await StopBridgeAsync();
        await ReloadAsync($"{AllRoles}\n[scheduler.pool]\naccounts = ['{Me}']");
        await LoginAsync();
        await Client.Jobs.AddJobsAsync(new() { Owner = Me, JobIds = { "condor:99.0" }, Declaration = Declare() });
        await StartBridgeAsync("TOKEN_MANAGER_SCHEDULER = pool");

        var job = await ExecutingAsync();
        Assert.Equal(("pool", "default"), ((await JobAsync(job.DaemonId)).Scheduler, (await JobAsync("condor:99.0")).Scheduler));
    }

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        await StartBridgeAsync();
    }

    public override async Task DisposeAsync()
    {
        try
        {
            await StopBridgeAsync();
        }
        finally
        {
            await base.DisposeAsync();
        }
    }

    private PoolSettings Pool(string setting = "") => new($"""
        EVENT_LOG = {Installation.Folder}/EventLog
        SEC_CREDENTIAL_DIRECTORY_OAUTH = {Installation.Folder}/tokens
        TOKEN_MANAGER_SOCKET = {Installation.Socket}
        {setting}
        """);

    private async Task StartBridgeAsync(string setting = "") =>
        bridge = new RunningBridge(Pool(setting), schedd, (await Client.Status.GetStatusAsync(new())).Providers);

    private async Task StopBridgeAsync()
    {
        if (Interlocked.Exchange(ref bridge, null) is { } running)
        {
            await running.DisposeAsync();
        }
    }

    private JobKey SubmitStrict() => schedd.Submit(OwnAttribute.Needs, Needs)[0];

    private async Task<JobKey> ExecutingAsync()
    {
        await LoginAsync();
        var job = SubmitStrict();
        await ReachesAsync(job, Phase.Queued);
        schedd.Start(job);
        await ReachesAsync(job, Phase.StageIn);
        schedd.Execute(job);
        await ReachesAsync(job, Phase.Execute);
        return job;
    }

    /// <param name="phase">Null waits until the daemon has no such job.</param>
    private Task ReachesAsync(JobKey job, Phase? phase) => Eventually.TrueAsync(
        async () => (await Client.ListAllAsync(new(), TimeProvider.System, default))
            .Find(listed => listed.JobId == job.DaemonId)?.Phase == phase,
        $"the phase of {job} is {phase}");

    private Task AllAreAsync(JobStatus status, params JobKey[] jobs) =>
        Eventually.TrueAsync(() => Array.TrueForAll(jobs, job => schedd.StatusOf(job) == status), $"all jobs are {status}");
}
