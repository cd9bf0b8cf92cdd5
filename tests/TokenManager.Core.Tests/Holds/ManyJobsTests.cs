using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using TokenManager.Core.Views;

namespace TokenManager.Core.Tests;

/// <summary>Rule 10, for an owner with thousands of jobs that each write to a folder of their own.</summary>
public sealed class ManyJobsTests : Rig
{
    private const int Jobs = 3500;

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        Issuer.Rules.NarrowPaths = true;
        Configure(policy => policy with { NarrowPaths = true }, Settings with { KeepEvents = 2 });
        await Alice.LoginAsync();
        await Task.WhenAll(
            Enumerable.Range(0, Jobs).Select(i => Alice.AddAsync($"{i}", Declare(stageOut: $"{Write}/alice/{i}"))));
    }

    [Fact]
    public async Task One_cause_makes_one_event_for_each_thousand_jobs_and_no_commit_has_more()
    {
        var largest = 0;
        Store.BeforeCommit = changes => Task.FromResult(largest = Math.Max(largest, changes.Count(c => c is Change.SaveJob)));

        await Alice.LogoutAsync();
        var held = Alice.Account.Status.Summary(new JobFilter())!.Holds.Single();
        await Alice.LoginAsync("");

        Assert.Equal((Jobs, 0), (held.Jobs, Alice.Account.Status.Summary(new JobFilter())!.Held));
        Assert.Equal([1000, 1000, 1000, 500], (await EventsAsync(EventKind.Hold)).Select(told => told.Jobs.Count));
        Assert.Equal(4, (await EventsAsync(EventKind.Release)).Count);
        Assert.Equal(1000, largest);
    }

    [Fact]
    public async Task Job_that_the_review_has_not_reached_cannot_start_and_a_kill_halfway_loses_no_hold()
    {
        var stalled = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var resumed = new TaskCompletionSource();
        Store.BeforeCommit = changes =>
            changes.Any(c => c is Change.SaveJob) && stalled.TrySetResult() ? resumed.Task : Task.CompletedTask;
        Issuer.Revoke("alice");
        var lapse = Task.Run(() => Alice.TokenAsync(Read));
        await stalled.Task.WaitAsync(Eventually.Deadline);
        var last = $"{Alice.Account.Status.Jobs(new JobFilter()).Last().Job.Id}";

        Assert.Null(Alice.HoldOf(last));
        (await Task.Run(() => Alice.MoveAsync(last, Phase.StageIn))).Refused(Reason.LoginLapsed);
        resumed.SetResult();
        await lapse;
        await KillAndRestartAsync();
        await SettleAsync();

        Assert.Equal(Jobs, Alice.Account.Status.Summary(new JobFilter())!.Held);
    }

    [Fact]
    public async Task Events_that_a_command_has_not_had_are_not_pruned()
    {
        Broker.Events.SaveBookmark("holds", new FeedCursor(Store.Epoch, 1));
        await Alice.LogoutAsync();
        await Alice.LoginAsync("");

        Broker.Prune();
        Assert.Equal(7, (await EventsAsync()).Count);
        Broker.Events.SaveBookmark("holds", new FeedCursor(Store.Epoch, 8));
        Broker.Prune();
        Assert.Equal(2, (await EventsAsync()).Count);
    }
}
