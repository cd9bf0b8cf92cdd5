using CsCheck;
using TokenManager.Core.Jobs;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Core.Views;

namespace TokenManager.Core.Tests;

public sealed class JobTests : Rig
{
    private static readonly Caller Scheduler = new(new Owner("condor", 64), Name.Default);

    [Fact]
    public async Task No_change_is_acknowledged_before_it_is_durable()
    {
        await Alice.LoginAsync();
        Func<Task>[] changes =
        [
            () => Alice.AddAsync("1"),
            () => Alice.Account.Tickets.CreateAsync(User.Id("1"), RunName.Parse("a").Value, Alice.Caller),
            () => Alice.MoveAsync("1", Phase.StageIn),
            () => Alice.Account.Jobs.EndAsync([User.Id("1")], Alice.Caller),
        ];
        foreach (var change in changes)
        {
            await SettleAsync();
            var reached = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            var disk = new TaskCompletionSource();
            Store.BeforeCommit = _ => reached.TrySetResult() ? disk.Task : Task.CompletedTask;
            var call = change();
            await reached.Task;
            var wasEarly = call.IsCompleted;
            disk.SetResult();
            await call;
            Assert.False(wasEarly);
        }
    }

    [Fact]
    public async Task Submission_beyond_the_login_names_the_scope_and_a_command_that_keeps_the_rest()
    {
        await Alice.LoginAsync(Read);

        var refusal = (await Alice.AddAsync("1", Declare(execute: null))).Refused(Reason.NotGranted);

        Assert.Equal($"{Write} is needed at ligo, but your login there covers only {Read}", refusal.Message);
        Assert.Equal($"run: tokenctl login ligo --keep-granted --scope {Write}", refusal.Remedy);
    }

    [Fact]
    public async Task Adding_is_safe_to_repeat_and_takes_all_jobs_or_none()
    {
        await Alice.LoginAsync();
        Assert.Equal(1, (await Alice.AddAsync("1")).Value.Added);
        Assert.Equal(0, (await Alice.AddAsync("1")).Value.Added);

        (await Alice.Account.Jobs.AddAsync(new Submission([User.Id("2"), User.Id("1")], Declare(stageIn: null))))
            .Refused(Reason.JobExists);
        (await Alice.Account.Jobs.SetPhaseAsync([User.Id("1"), User.Id("2")], Phase.Execute, Alice.Caller))
            .Refused(Reason.NotFound);

        Assert.Equal(Phase.Queued, Alice.Account.Status.Jobs(new JobFilter()).ToList().Single().Job.Phase);
    }

    [Fact]
    public async Task Schedulers_job_moves_and_ends_only_for_a_scheduler_even_if_the_owner_took_its_id_first()
    {
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.StageOut);

        await Alice.Account.Jobs.AddAsync(new Submission([User.Id("1")], Declare()) { Scheduler = Name.Default });
        await KillAndRestartAsync();

        (await Alice.JobTokenAsync("1")).Refused(Reason.WrongPhase);
        (await Alice.MoveAsync("1", Phase.StageOut)).Refused(Reason.NotAllowed);
        (await Alice.Account.Jobs.EndAsync([User.Id("1")], Alice.Caller)).Refused(Reason.NotAllowed);
        Assert.Equal(1, (await Alice.Account.Jobs.SetPhaseAsync([User.Id("1")], Phase.StageIn, Scheduler)).Value);
        Assert.Equal(1, (await Alice.Account.Jobs.EndAsync([User.Id("1")], Scheduler)).Value);
    }

    [Fact]
    public async Task Jobs_that_are_already_in_a_queue_can_be_added_as_held()
    {
        await Alice.Account.Jobs.AddAsync(new Submission([User.Id("1")], Declare()) { AcceptHeld = true });
        Assert.Equal(Reason.NoLogin, Alice.HoldOf("1")?.Reason);

        await Alice.LoginAsync(Read);

        Assert.Null(Alice.HoldOf("1"));
    }

    [Fact]
    public async Task Limits_refuse_their_owner_and_nobody_else()
    {
        Configure(settings: Settings with { MaxJobs = 1, MaxCredentials = 1, MaxTokens = 1 });
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.StageIn);

        Assert.Contains("limits.jobs", (await Alice.AddAsync("2")).Refused(Reason.LimitReached).Remedy);
        (await Alice.TokenAsync(Write)).Refused(Reason.LimitReached);
        (await Alice.TryLoginAsync(User.Request(Read) with { Key = Key with { Name = Name.Parse("b").Value } }))
            .Refused(Reason.LimitReached);

        await Alice.LoginAsync();
        await Bob.LoginAsync();
        Assert.Equal(1, (await Bob.AddAsync("2")).Value.Added);
    }

    [Fact]
    public async Task Job_that_nobody_asks_after_is_ended_and_its_token_is_renewed_no_more()
    {
        await Alice.LoginAsync();
        await Alice.Account.Jobs.AddAsync(
            new Submission([User.Id("gone"), User.Id("watched"), User.Id("asked")], Declare()) { AbandonAfter = Minutes(10) });
        await Alice.MoveAsync("gone", Phase.StageOut);
        await Alice.MoveAsync("asked", Phase.StageIn);
        await using var watch = Alice.Account.Tokens.WatchAsync(User.Id("watched"), false, Alice.Caller, default)
            .GetAsyncEnumerator();
        await watch.MoveNextAsync();

        for (var round = 0; round < 6; round++)
        {
            var refreshes = await RefreshesDuringAsync(() => PassAsync(Minutes(9)));
            await Alice.JobTokenAsync("asked");
            Assert.True(round < 2 || refreshes.TrueForAll(refresh => !refresh.Scopes.Contains(Write)));
        }

        Assert.Equal(["asked", "watched"], Alice.Account.Status.Jobs(new JobFilter()).ToList().Select(view => $"{view.Job.Id}"));
    }

    [Fact]
    public async Task Audit_trail_leads_from_a_tokens_id_to_its_jobs_once_each()
    {
        await Alice.LoginAsync();
        var token = await Alice.RunAsync("1", Phase.StageIn);
        await Alice.JobTokenAsync("1");
        await Alice.RunAsync("2", Phase.StageIn);
        await Alice.RunAsync("3", Phase.Execute);
        await SettleAsync();

        var records = await Store.ReadAuditAsync(new AuditQuery(10) { TokenId = token.Id }, default);

        Assert.Equal(["2", "1"], records.Select(record => $"{record.Item.Job}"));
        Assert.All(records, record => Assert.True(record.Item.Owner == Alice.Owner && record.Item.Detail.Contains(Read)));
    }

    [Fact]
    public void Ids_have_one_order_with_numbers_by_value()
    {
        string[] ordered = ["7.2", "7.9", "7.10", "12.0", "a", "a1", "a1b", "a02", "ab"];
        Assert.Equal(ordered, ordered.Reverse().Select(User.Id).Order(JobId.Order).Select(id => $"{id}"));

        var id = Gen.String[Gen.Char["019a.:-"], 0, 4].Select(rest => User.Id($"1{rest}"));
        Gen.Select(id, id, id).Sample(
            (a, b, c) => Math.Sign(JobId.Order.Compare(a, b)) == -Math.Sign(JobId.Order.Compare(b, a))
                && (JobId.Order.Compare(a, b) == 0) == (a == b)
                && !(JobId.Order.Compare(a, b) < 0 && JobId.Order.Compare(b, c) < 0 && JobId.Order.Compare(a, c) >= 0),
            seed: "0000000000a1",
            iter: 20_000,
            threads: 1);
    }
}
