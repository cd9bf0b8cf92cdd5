using TokenManager.Core.Delivery;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class TicketTests : Rig
{
    private static readonly Caller Node = Caller.WithTicket("192.0.2.7");

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        await Alice.LoginAsync();
        _ = (await Alice.AddAsync("1")).Value;
    }

    [Fact]
    public async Task Ticket_buys_each_phases_token_only_in_that_phase()
    {
        var ticket = await TicketAsync("a");
        await MoveAsync(Phase.StageIn, "a");
        Assert.Equal(Read, $"{(await RedeemAsync(ticket, Phase.StageIn)).Value.Tokens.Single().Token.Scopes}");

        await MoveAsync(Phase.StageOut, "a");
        Assert.Equal(Write, $"{(await RedeemAsync(ticket, Phase.StageOut)).Value.Tokens.Single().Token.Scopes}");
        (await RedeemAsync(ticket, Phase.StageIn)).Refused(Reason.WrongPhase);
    }

    [Fact]
    public async Task Request_waits_for_its_run_and_its_phase()
    {
        var waiting = RedeemAsync(await TicketAsync("a"), Phase.Execute);
        await MoveAsync(Phase.StageIn, "a");
        Assert.False(waiting.IsCompleted);

        await MoveAsync(Phase.Execute, "a");
        Assert.Equal(Calibration, $"{(await waiting).Value.Tokens.Single().Token.Scopes}");
    }

    [Theory]
    [InlineData(null, Reason.AwaitingScheduler)]
    [InlineData(1, Reason.AwaitingScheduler)]
    [InlineData(3, Reason.WrongPhase)]
    public async Task Later_phase_is_refused_only_on_fresh_evidence_and_never_asked_for(int? confirmedAfter, Reason reason)
    {
        var ticket = await TicketAsync("a");
        await MoveAsync(Phase.Execute, "a");

        var waiting = RedeemAsync(ticket, Phase.StageOut);
        if (confirmedAfter is { } seconds)
        {
            Time.True.Advance(TimeSpan.FromSeconds(seconds));
            Broker.Tickets.ConfirmPhases(Name.Default);
        }

        Time.True.Advance(TicketKeeper.Patience);
        (await waiting).Refused(reason);
        Assert.Equal(Phase.Execute, Alice.Job("1").Job.Phase);
        Assert.DoesNotContain(Issuer.Refreshes, request => request.Scopes.Contains(Write));
    }

    [Fact]
    public async Task Another_schedulers_confirmation_says_nothing_of_this_ones_jobs()
    {
        var ticket = await TicketAsync("a");
        await MoveAsync(Phase.Execute, "a");

        var waiting = RedeemAsync(ticket, Phase.StageOut);
        Time.True.Advance(TimeSpan.FromSeconds(3));
        Broker.Tickets.ConfirmPhases(Name.Parse("slurm").Value);
        Time.True.Advance(TicketKeeper.Patience);

        (await waiting).Refused(Reason.AwaitingScheduler);
    }

    [Fact]
    public async Task Ticket_for_a_run_that_was_never_confirmed_gets_nothing_of_the_live_run()
    {
        await MoveAsync(Phase.Execute, "live");
        var waiting = RedeemAsync(await TicketAsync("made-by-hand"), Phase.Execute);
        Time.True.Advance(TicketKeeper.EvidenceDelay);
        Broker.Tickets.ConfirmPhases(Name.Default);
        Time.True.Advance(TicketKeeper.Patience);

        (await waiting).Refused(Reason.AwaitingScheduler);
    }

    [Theory]
    [InlineData("eviction")]
    [InlineData("next run")]
    [InlineData("move back")]
    [InlineData("hold")]
    [InlineData("end")]
    public async Task Ticket_dies_with_its_run_for_good(string how)
    {
        var ticket = await TicketAsync("a");
        await MoveAsync(Phase.Execute, "a");
        await (how switch
        {
            "eviction" => MoveAsync(Phase.Queued, null),
            "next run" => MoveAsync(Phase.Execute, "b"),
            "move back" => MoveAsync(Phase.StageIn, null),
            "hold" => HoldAndReleaseAsync(),
            _ => Alice.Account.Jobs.EndAsync([User.Id("1")], Alice.Caller),
        });
        (await RedeemAsync(ticket, Phase.Execute)).Refused(Reason.BadTicket);

        await SettleAsync();
        await KillAndRestartAsync();
        _ = (await Alice.AddAsync("1")).Value;
        await MoveAsync(Phase.Execute, "a");
        (await RedeemAsync(ticket, Phase.Execute)).Refused(Reason.BadTicket);
    }

    [Fact]
    public async Task Ticket_whose_run_finishes_while_the_issuer_is_asked_gets_no_token_of_the_next()
    {
        var answer = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => answer.Task));
        var ticket = await TicketAsync("a");
        await MoveAsync(Phase.Execute, "a");

        var waiting = RedeemAsync(ticket, Phase.Execute);
        await MoveAsync(Phase.Execute, "b");
        answer.SetResult();

        (await waiting).Refused(Reason.BadTicket);
    }

    [Fact]
    public async Task Ticket_survives_a_crash_and_a_move_back_within_its_run()
    {
        var ticket = await TicketAsync("a");
        await MoveAsync(Phase.StageOut, "a");
        await SettleAsync();
        await KillAndRestartAsync();
        await MoveAsync(Phase.Execute, "a");

        Assert.Single((await RedeemAsync(ticket, Phase.Execute)).Value.Tokens);
        Assert.Equal(1, Alice.Job("1").Job.Run);
    }

    [Fact]
    public async Task No_number_of_new_tickets_ends_a_live_one_or_shuts_out_the_next_run()
    {
        var live = await TicketAsync("a");
        await MoveAsync(Phase.Execute, "a");
        var oldest = await TicketAsync("x");
        for (var i = 1; i < TicketKeeper.MaxTickets; i++)
        {
            await TicketAsync("a");
            await TicketAsync($"x{i}");
        }

        (await Alice.Account.Tickets.CreateAsync(User.Id("1"), Named("a"), Alice.Caller)).Refused(Reason.LimitReached);
        var next = await TicketAsync("b");
        (await RedeemAsync(oldest, null)).Refused(Reason.BadTicket);
        Assert.Single((await RedeemAsync(live, Phase.Execute)).Value.Tokens);

        await MoveAsync(Phase.StageIn, "b");
        Assert.Single((await RedeemAsync(next, Phase.StageIn)).Value.Tokens);
        Assert.Single(Alice.Job("1").Job.Tickets);
    }

    [Fact]
    public async Task Held_job_gets_no_ticket_and_a_waiting_one_is_told_why()
    {
        var ticket = await TicketAsync("a");
        await Alice.LogoutAsync();

        (await RedeemAsync(ticket, Phase.StageIn)).Refused(Reason.NoLogin);
        (await Alice.Account.Tickets.CreateAsync(User.Id("1"), Named("b"), Alice.Caller)).Refused(Reason.NoLogin);
    }

    private static RunName Named(string run) => RunName.Parse(run).Value;

    private async Task<TicketSecret> TicketAsync(string run) =>
        (await Alice.Account.Tickets.CreateAsync(User.Id("1"), Named(run), Alice.Caller)).Value;

    private async Task MoveAsync(Phase phase, string? run) =>
        _ = (await Alice.Account.Jobs.SetPhaseAsync([User.Id("1")], phase, Alice.Caller, run is null ? null : Named(run))).Value;

    private async Task<Result<PhaseTokens>> RedeemAsync(TicketSecret secret, Phase? phase) =>
        Broker.Tickets.Find(secret).Ok(out var place, out var refusal)
            ? await Broker.For(place.Owner).Tickets.GetAsync(place, phase, default, Node, default).WaitAsync(Eventually.Deadline)
            : refusal;

    private async Task HoldAndReleaseAsync()
    {
        await Alice.LogoutAsync();
        await PassAsync(Minutes(30) + Minutes(2));
        Assert.NotNull(Alice.HoldOf("1"));
        await Alice.LoginAsync();
    }
}
