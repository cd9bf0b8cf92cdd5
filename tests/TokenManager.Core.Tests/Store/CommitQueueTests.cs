using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using TokenManager.Core.Views;

namespace TokenManager.Core.Tests;

/// <summary>Rule 9, when the store cannot be written.</summary>
public sealed class CommitQueueTests : Rig
{
    [Fact]
    public async Task Changes_to_jobs_that_were_refused_are_not_applied_later()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("moved");
        await Alice.RunAsync("ended", Phase.StageIn);
        await SettleAsync();
        var full = new TaskCompletionSource();
        Store.BeforeCommit = _ => full.Task;

        var added = Alice.AddAsync("added");
        Task<Result<int>>[] changes =
        [
            Alice.MoveAsync("added", Phase.Execute),
            Alice.MoveAsync("moved", Phase.StageIn),
            Alice.Account.Jobs.EndAsync([User.Id("ended")], Alice.Caller),
        ];
        Store.IsFull = true;
        full.SetResult();
        (await added).Refused(Reason.DaemonUnavailable);
        Assert.All(await Task.WhenAll(changes), result => result.Refused(Reason.DaemonUnavailable));
        await RecoverAsync();
        await KillAndRestartAsync();

        Assert.Equal(
            [("ended", Phase.StageIn), ("moved", Phase.Queued)],
            Alice.Account.Status.Jobs(new JobFilter()).Select(view => ($"{view.Job.Id}", view.Job.Phase)));
    }

    [Fact]
    public async Task Exception_of_any_kind_leaves_the_journal_running_and_the_rotated_token_kept()
    {
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.WaitAfter(() => Task.FromResult(Store.BeforeCommit = _ => throw new InvalidCastException())));

        (await Alice.TokenAsync(Read)).Refused(Reason.DaemonUnavailable);
        Store.BeforeCommit = _ => Task.CompletedTask;
        await RecoverAsync();
        await KillAndRestartAsync();

        Assert.Null((await Alice.TokenAsync(Write)).Refusal);
        Assert.IsType<InvalidCastException>(Assert.Single(TakeLoggedExceptions()));
    }

    [Fact]
    public async Task Sweeps_start_nothing_while_nothing_can_be_saved()
    {
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.StageIn);
        await SettleAsync();
        Store.IsFull = true;
        await Alice.AddAsync("2");

        await PassAsync(Minutes(60));

        Assert.Null(Alice.Job("1").Problem);
        await RecoverAsync();
        Assert.Null((await Alice.JobTokenAsync("1")).Refusal);
    }

    [Theory]
    [InlineData(true, 0)]
    [InlineData(false, 1)]
    public async Task Stopping_daemon_saves_the_logins_if_only_they_fit_and_counts_those_that_it_loses(bool fit, int lost)
    {
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.WaitAfter(() => Task.FromResult(Store.IsFull = true)));
        await Alice.TokenAsync(Read);
        Broker.Audit(AuditAction.Reload, null, "too large for the room that is left");
        Store.BeforeCommit = changes => Task.FromResult(Store.IsFull = !fit || changes.Any(c => c is Change.AppendAudit));

        await Broker.StopAsync();
        var unsaved = Broker.Close(TimeSpan.Zero);
        await KillAndRestartAsync();

        Assert.Equal((lost, Reason.DaemonUnavailable), (unsaved.Logins, unsaved.Cause?.Reason));
        Assert.Equal(fit, (await Alice.TokenAsync(Write)).Refusal is null);
    }

    private async Task RecoverAsync()
    {
        Store.IsFull = false;
        await Eventually.TrueAsync(() => Broker.StoreProblem is null);
        await SettleAsync();
    }
}
