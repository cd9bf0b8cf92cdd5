using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class HoldTests : Rig
{
    [Fact]
    public async Task Lapse_holds_queued_jobs_at_once_tells_the_owner_and_a_login_releases_them()
    {
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        await Alice.AddAsync("1");
        await Bob.AddAsync("1");
        Issuer.Revoke("alice");

        await PassAsync(Minutes(15));
        await KillAndRestartAsync();
        Assert.Equal("run: tokenctl login ligo", Alice.HoldOf("1")!.Remedy);
        Assert.StartsWith("job 1 is held", (await Alice.MoveAsync("1", Phase.StageIn)).Refused(Reason.LoginLapsed).Message);
        Assert.Null(Bob.HoldOf("1"));

        await Alice.LoginAsync();
        Assert.Null(Alice.HoldOf("1"));
        Assert.Equal([EventKind.Hold, EventKind.Blocked, EventKind.Release], (await EventsAsync()).Select(e => e.Kind));
    }

    [Fact]
    public async Task Running_job_is_held_only_after_its_token_has_run_out_and_the_grace_too()
    {
        await Alice.LoginAsync();
        var token = await Alice.RunAsync("1", Phase.Execute);
        Issuer.Revoke("alice");

        await PassAsync(Minutes(19));
        Assert.True(Alice.Credential.Lapsed);
        Assert.Equal(token.Id, (await Alice.JobTokenAsync("1")).Value.Id);

        await PassAsync(Minutes(30));
        (await Alice.JobTokenAsync("1")).Refused(Reason.LoginLapsed);
        Assert.Null(Alice.HoldOf("1"));

        await PassAsync(Minutes(2));
        Assert.Equal((Reason.LoginLapsed, Phase.Queued), (Alice.HoldOf("1")?.Reason, Alice.Job("1").Job.Phase));
    }

    [Fact]
    public async Task Phase_that_needs_no_token_computes_on_and_a_login_within_the_grace_costs_nothing()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1", Declare(execute: null));
        await Alice.MoveAsync("1", Phase.Execute);
        Issuer.Revoke("alice");
        await PassAsync(Minutes(120));
        Assert.Equal(Reason.LoginLapsed, Alice.Job("1").Problem?.Reason);

        await Alice.MoveAsync("1", Phase.StageOut);
        await PassAsync(Minutes(25));
        await Alice.LoginAsync();
        await PassAsync(Minutes(25));

        Assert.Equal(Write, $"{(await Alice.JobTokenAsync("1")).Value.Scopes}");
        Assert.Empty(await EventsAsync(EventKind.Hold));
    }

    [Fact]
    public async Task Job_that_is_evicted_after_a_lapse_is_held_at_once()
    {
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.Execute);
        await Alice.LogoutAsync();
        Assert.Null(Alice.HoldOf("1"));

        await Alice.MoveAsync("1", Phase.Queued);

        Assert.Equal(Reason.NoLogin, Alice.HoldOf("1")?.Reason);
    }

    [Theory]
    [InlineData(200, "<html>Sign in to the proxy</html>", Reason.IssuerOutage)]
    [InlineData(405, "<html>Not allowed</html>", Reason.IssuerOutage)]
    [InlineData(502, "<html>Bad gateway</html>", Reason.IssuerOutage)]
    [InlineData(401, """{"error":"invalid_client"}""", Reason.ClientRejected)]
    public async Task Outage_holds_only_a_job_whose_request_goes_unmet_and_that_hold_ends_by_itself(
        int status, string body, Reason reason)
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("queued");
        await Alice.RunAsync("quiet", Phase.Execute);
        await Alice.RunAsync("asks", Phase.Execute);
        await using var watch = Alice.Account.Tokens.WatchAsync(User.Id("quiet"), false, Alice.Caller, default)
            .GetAsyncEnumerator();
        await watch.MoveNextAsync();

        Configure(settings: Settings with { HoldGrace = Minutes(30) });
        using (Issuer.Always(Mishaps.Reply(status, body)))
        {
            await PassAsync(Minutes(19));
            Assert.Null((await Alice.JobTokenAsync("asks")).Refusal);
            await PassAsync(Minutes(60));
            await watch.MoveNextAsync();
            (await Alice.JobTokenAsync("asks")).Refused(reason);
            await PassAsync(Minutes(29));
            Assert.Empty(await EventsAsync());

            await PassAsync(Minutes(2));
            await KillAndRestartAsync();
            await PassAsync(Minutes(10));
            Assert.Equal([User.Id("asks")], (await EventsAsync()).Single().Jobs);
            Assert.Equal(reason, Alice.HoldOf("asks")!.Reason);
            Assert.Contains("the issuer of ligo", Alice.HoldOf("asks")!.Message);
            Assert.False(Alice.Credential.Lapsed);
        }

        await PassAsync(Minutes(1));
        Assert.Null(Alice.HoldOf("asks"));
        Assert.Null((await Alice.JobTokenAsync("quiet")).Refusal);
    }

    [Fact]
    public async Task Watcher_that_waits_for_its_first_token_in_an_outage_is_an_unmet_request()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        using var outage = Issuer.Always(Mishaps.Reply(503));
        await Alice.MoveAsync("1", Phase.StageOut);
        await using var watch = Alice.Account.Tokens.WatchAsync(User.Id("1"), false, Alice.Caller, default).GetAsyncEnumerator();
        await watch.MoveNextAsync();
        await SettleAsync();

        await PassAsync(Minutes(31));

        Assert.Equal(Reason.IssuerOutage, Alice.HoldOf("1")?.Reason);
    }

    [Fact]
    public async Task Scheduler_misses_no_hold_or_release_across_a_restart_and_gets_a_snapshot_when_too_far_behind()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        var start = ((FeedItem.SnapshotEnd)(await ReadAsync(null, 2))[1]).Cursor;

        await Alice.LogoutAsync();
        await Alice.LoginAsync();
        await Alice.LogoutAsync();
        await KillAndRestartAsync();
        Assert.Equal(
            [EventKind.Hold, EventKind.Release, EventKind.Hold],
            (await ReadAsync(start, 3)).Select(item => ((FeedItem.Happened)item).Event.Kind));

        Configure(settings: Settings with { KeepEvents = 1 });
        Broker.Prune();
        await SettleAsync();
        foreach (var stale in new[] { start, start with { Epoch = "another" }, start with { Sequence = 1000 } })
        {
            Assert.True(
                await ReadAsync(stale, 3) is [
                    FeedItem.SnapshotBegin, FeedItem.Happened { Event.Jobs.Count: 1 }, FeedItem.SnapshotEnd]);
        }

        async Task<List<FeedItem>> ReadAsync(FeedCursor? cursor, int count) =>
            await Broker.Events.ReadAsync(cursor, null, default)
                .Take(count)
                .ToListAsync()
                .AsTask()
                .WaitAsync(Eventually.Deadline);
    }
}
