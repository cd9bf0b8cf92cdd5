using Grpc.Core;
using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.PostgresTests;

public sealed class MaintenanceTests(Cluster cluster) : Site(cluster)
{
    [Fact]
    public async Task Two_hosts_move_from_SQLite_with_all_that_they_had()
    {
        Array.ForEach([A, B], host => host.Configure(AllRoles));
        await Task.WhenAll(A.Installation.StartAsync(), B.Installation.StartAsync());
        await Task.WhenAll(A.LoginAsync(), B.LoginAsync(), B.LoginAsync(name: "extra"));
        var token = await A.RunAsync("running", Phase.StageOut);
        using var holds = A.Client.Holds.WatchHolds(new());
        var cursor = (await holds.ResponseStream.ReadAllAsync().FirstAsync(told => told.Cursor.Length > 0)).Cursor;
        await A.Client.Jobs.AddJobsAsync(new()
        {
            JobIds = { Enumerable.Range(0, 2000).Select(i => $"7.{i}") },
            Declaration = Declare("extra"),
            AcceptHeld = true,
        });
        var (job, audit) = (await A.JobAsync("7.9"), await A.Client.Operator.ListAuditAsync(new()));

        A.Configure(A.Postgres);
        Assert.Contains("in use", (await A.Installation.DaemonVerbAsync("move-to-postgres")).Error);
        await A.Installation.StopAsync();
        Assert.Contains("run: tokenmanagerd move-to-postgres", (await A.Installation.DaemonVerbAsync()).Error);
        Assert.Contains("jobs 2001", (await A.Installation.DaemonVerbAsync("move-to-postgres")).Succeeded());

        // As after a crash just before the SQLite store was set aside.
        File.Move(Directory.GetFiles(A.Installation.StateDir).Single(), $"{A.Installation.StateDir}/store.db");
        Assert.Contains("jobs 2001", (await A.Installation.DaemonVerbAsync("move-to-postgres")).Succeeded());

        await A.Installation.StartAsync();
        Assert.Equal(token, await A.JobTokenAsync("running"));
        Assert.Equal(job, await A.JobAsync("7.9"));
        Assert.Equal(audit.Records, (await A.Client.Operator.ListAuditAsync(new())).Records.TakeLast(audit.Records.Count));

        await B.Installation.StopAsync();
        B.Configure(B.Postgres);
        Assert.Contains("wrong master key", (await B.Installation.DaemonVerbAsync("move-to-postgres")).Error);
        var keys = File.ReadAllText(A.Installation.MasterKeyFile) + File.ReadAllText(B.Installation.MasterKeyFile);
        File.WriteAllText(B.Installation.MasterKeyFile, keys);
        Assert.Contains($"{Me} at ligo was not moved", (await B.Installation.DaemonVerbAsync("move-to-postgres")).Succeeded());
        await B.Installation.StartAsync();
        await B.RefreshAsync();

        // The second host's login releases the first one's jobs, and the scheduler's cursor still holds.
        using var resumed = A.Client.Holds.WatchHolds(new() { Cursor = cursor });
        Assert.Equal(
            [HoldEventKind.Hold, HoldEventKind.Hold, HoldEventKind.Release, HoldEventKind.Release],
            await resumed.ResponseStream.ReadAllAsync().Take(4).Select(told => told.Kind).ToListAsync());
    }

    [Fact]
    public async Task Both_keys_can_be_rotated_for_all_hosts()
    {
        await StartAndLogInAsync();
        var token = await B.RunAsync("1", Phase.Execute);
        var (old, fresh) = (File.ReadAllText(A.Installation.MasterKeyFile), Convert.ToBase64String(new byte[32]));
        Assert.Contains("on every host", (await A.Installation.DaemonVerbAsync("rotate-master-key")).Error);
        Array.ForEach(Hosts, host => File.WriteAllText(host.Installation.MasterKeyFile, $"{fresh}\n{old}"));
        await A.Installation.KillAndRestartAsync();
        Array.ForEach(Hosts, host => File.WriteAllText(host.Installation.MasterKeyFile, fresh));
        await C.RefreshAsync();

        await Task.WhenAll(A.Installation.StopAsync(), B.Installation.StopAsync());
        Assert.Contains("c.example", (await A.Installation.DaemonVerbAsync("rotate-data-key")).Error);
        await C.Installation.StopAsync();
        Assert.Contains("hosts 3", (await A.Installation.DaemonVerbAsync("rotate-data-key")).Succeeded());

        await B.Installation.StartAsync();
        Assert.Equal(token, await B.JobTokenAsync("1"));
        await B.RefreshAsync();
        Assert.Contains("every secret opens", (await B.Installation.CtlAsync("doctor")).Succeeded().ReplaceLineEndings(" "));
    }

    [Fact]
    public async Task Wrong_password_or_authority_is_named_and_the_password_never_shown()
    {
        A.Configure(A.Postgres.Replace(Cluster.CaFile, A.Installation.WritePrivate("other.pem", new TestAuthority().Pem)));
        var untrusted = await A.Installation.DaemonVerbAsync("init");
        Assert.Matches("^error: cannot use the PostgreSQL database .*certificate.*\n  .*ca_file.*\n$", untrusted.Error);

        A.Configure(A.Postgres);
        A.Installation.WritePrivate("postgres.password", "not-this-one");
        var refused = await A.Installation.DaemonVerbAsync("init");
        Assert.Matches("^error: .* refuses the daemon: password authentication failed.*\n  .*password_file.*\n$", refused.Error);
        Assert.DoesNotContain("not-this-one", refused.Error);
        Assert.False(File.Exists(A.Installation.MasterKeyFile));
    }
}
