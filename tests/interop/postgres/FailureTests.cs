using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.PostgresTests;

public sealed class FailureTests(Cluster cluster) : Site(cluster)
{
    [Theory]
    [InlineData(RunningProgram.SIGKILL)]
    [InlineData(RunningProgram.SIGSTOP)]
    public async Task Daemon_that_dies_or_freezes_in_a_refresh_blocks_nobody_for_good_and_overwrites_nothing(int signal)
    {
        await StartAndLogInAsync();
        Issuer.Rules.Grace = TimeSpan.FromHours(1);
        var stopped = new TaskCompletionSource<string>();
        Issuer.Next(call =>
        {
            var reply = call.Process();
            A.Installation.Daemon.Signal(signal);
            stopped.SetResult($"{reply.Json["refresh_token"]}");
            return call.SendAsync(reply);
        });
        var cutOff = Record.ExceptionAsync(() => A.TokenAsync(Read));
        var stale = await stopped.Task;

        await B.RefreshAsync();
        await C.RefreshAsync();
        Issuer.Rules.Grace = default;
        A.Installation.Daemon.Signal(RunningProgram.SIGCONT);
        await cutOff;
        await (signal == RunningProgram.SIGKILL ? A.Installation.KillAndRestartAsync() : Task.CompletedTask);

        await A.RefreshesAgainAsync();
        await Task.WhenAll(Hosts.Select(host => host.RefreshAsync()));
        Assert.Single(Issuer.Refreshes, request => request.SentSpentToken);
        Assert.DoesNotContain(Issuer.Refreshes, request => request["refresh_token"] == stale);
    }

    [Fact]
    public async Task While_the_database_is_away_valid_tokens_are_served_writes_wait_and_a_rotation_is_not_lost()
    {
        await StartAndLogInAsync();
        var token = await B.RunAsync("1", Phase.Execute);

        // The answer reaches its daemon only after the database is back, and has long forgotten that daemon's lock.
        var answer = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => answer.Task));
        var slow = A.TokenAsync(Read);
        await Eventually.TrueAsync(() => Issuer.Refreshes.Count == 2);
        await Cluster.CrashAsync();

        Assert.Equal(token, await B.JobTokenAsync("1"));
        await RefusedAsync(Reason.DaemonUnavailable, () => C.TokenAsync(Write));
        Assert.StartsWith("try again", (await RefusedAsync(Reason.DaemonUnavailable, () => B.AddAsync("2"))).Remedy);
        Assert.Equal(5, (await C.Installation.CtlAsync("logout", "ligo")).ExitCode);

        await Cluster.StartAsync();
        var others = Task.WhenAll(B.RefreshesAgainAsync(), C.RefreshesAgainAsync());
        const string Waiting = "SELECT count(DISTINCT pid) FROM pg_locks WHERE locktype = 'advisory'";
        await Eventually.TrueAsync(() => Cluster.Sql(Database, Waiting) is 3L);
        answer.SetResult();
        await Task.WhenAll(slow, others);

        await A.RefreshAsync();
        Assert.DoesNotContain(Issuer.Refreshes, request => request.SentSpentToken);
        await C.Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        await Eventually.TrueAsync(async () => (await A.Client.Credentials.ListCredentialsAsync(new())).Credentials.Count == 0);
    }

    [Fact]
    public async Task Daemon_keeps_the_lock_for_as_long_as_it_cannot_save_a_rotated_token()
    {
        await StartAndLogInAsync();
        await Task.WhenAll(B.Installation.StopAsync(), C.Installation.StopAsync());
        long Locks() => (long)Cluster.Sql(Database, "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'")!;
        var whileSending = 0L;
        Issuer.Next(call =>
        {
            whileSending = Locks();
            Cluster.Sql(Database, "ALTER TABLE token_manager.credentials ADD CONSTRAINT fault CHECK (false) NOT VALID");
            return call.SendAsync(call.Process());
        });
        await RefusedAsync(Reason.DaemonUnavailable, () => A.TokenAsync(Read));
        Assert.Equal(whileSending, Locks());

        Cluster.Sql(Database, "ALTER TABLE token_manager.credentials DROP CONSTRAINT fault");
        await Eventually.TrueAsync(() => Locks() < whileSending);
        await A.RefreshesAgainAsync();
        Assert.DoesNotContain(Issuer.Refreshes, request => request.SentSpentToken);
    }

    [Fact]
    public async Task Restarts_of_the_database_under_load_cost_no_login()
    {
        await StartAndLogInAsync();
        using var enough = new CancellationTokenSource();
        var load = Task.WhenAll(Hosts.Select(async host =>
        {
            while (!enough.IsCancellationRequested)
            {
                await host.RefreshesAgainAsync();
            }
        }));

        for (var restart = 0; restart < 4; restart++)
        {
            var before = Issuer.Refreshes.Count;
            await Eventually.TrueAsync(() => Issuer.Refreshes.Count > before + 10);
            await Cluster.CrashAsync();
            await Cluster.StartAsync();
        }

        await enough.CancelAsync();
        await load;
        await Task.WhenAll(Hosts.Select(host => host.RefreshesAgainAsync()));
        Assert.DoesNotContain(Issuer.Refreshes, request => request.SentSpentToken);
    }
}
