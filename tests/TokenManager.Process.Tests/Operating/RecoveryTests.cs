namespace TokenManager.ProcessTests.Operating;

public sealed class RecoveryTests : OperatorRig
{
    private string Backup => Path.Combine(Installation.Folder, "backup.db");

    [Fact]
    public async Task A_restore_brings_jobs_back_and_keeps_a_refresh_token_that_has_rotated_since()
    {
        await LoginAsync();
        await AddAsync("before");
        (await Installation.DaemonVerbAsync("backup", Backup)).Succeeded();
        await RunAsync("after", Phase.StageIn);
        await Client.Jobs.EndJobsAsync(new() { JobIds = { "before" } });

        var refused = await Installation.DaemonVerbAsync("restore", Backup);
        Assert.Equal(1, refused.ExitCode);
        Assert.Contains("systemctl stop token-manager.socket", refused.Error);

        await Installation.StopAsync();
        Assert.Contains("newest refresh token", (await Installation.DaemonVerbAsync("restore", Backup)).Succeeded());
        await Installation.StartAsync();

        await RefusedAsync(Reason.NotFound, () => JobAsync("after"));
        await MoveAsync("before", Phase.Execute);
        Assert.NotNull(Issuer.Describe((await JobTokenAsync("before")).Value));
        Assert.DoesNotContain(Issuer.Refreshes, refresh => refresh.SentSpentToken);
        Assert.Equal(Me, Assert.Single(await AuditAsync("restore")).Actor);
    }

    [Fact]
    public async Task On_a_new_host_only_a_login_that_has_rotated_since_the_backup_must_be_made_again()
    {
        await LoginAsync(name: "idle");
        await LoginAsync();
        await AddAsync("job");
        (await Installation.DaemonVerbAsync("backup", Backup)).Succeeded();
        await TokenAsync(Read);
        await Installation.StopAsync(RunningProgram.SIGKILL);

        // Installing has made another key and an empty store there. Then the saved key is put back.
        var saved = File.ReadAllText(Installation.MasterKeyFile);
        Directory.Delete(Installation.StateDir, recursive: true);
        File.Delete(Installation.MasterKeyFile);
        (await Installation.DaemonVerbAsync("init")).Succeeded();
        File.WriteAllText(Installation.MasterKeyFile, saved);

        Assert.Contains("has rotated since will lapse", (await Installation.DaemonVerbAsync("restore", Backup)).Succeeded());
        await Installation.StartAsync();

        Assert.NotNull(Issuer.Describe((await TokenAsync(Read, "idle")).Value));
        await RefusedAsync(Reason.LoginLapsed, () => TokenAsync(Read));
        Assert.Contains("tokenctl login ligo", (await JobAsync("job")).Hold.Cause.Remedy);
        await LoginAsync();
        Assert.Null((await JobAsync("job")).Hold);
    }

    [Fact]
    public async Task Logins_outlive_both_rotations_and_an_older_backup_names_the_key_that_it_needs()
    {
        await LoginAsync();
        var running = await RunAsync("job", Phase.StageIn);
        var oldKey = File.ReadAllText(Installation.MasterKeyFile);
        await Installation.StopAsync();
        (await Installation.DaemonVerbAsync("backup", Backup)).Succeeded();

        (await Installation.DaemonVerbAsync("rotate-master-key")).Succeeded();
        (await Installation.DaemonVerbAsync("rotate-data-key")).Succeeded();
        Assert.DoesNotContain(oldKey.Trim(), File.ReadAllText(Installation.MasterKeyFile));

        var refused = await Installation.DaemonVerbAsync("restore", Backup);
        Assert.Equal(2, refused.ExitCode);
        Assert.Contains(Directory.GetFiles(Installation.Folder, "master.key.*.old").Single(), refused.Error);

        await Installation.StartAsync();
        Assert.Equal(running.Value, (await JobTokenAsync("job")).Value);
        Assert.NotNull(Issuer.Describe((await TokenAsync(Write)).Value));
        Assert.Equal(["the data key", "the master key"], (await AuditAsync("rotate")).Select(record => record.Detail));
    }
}
