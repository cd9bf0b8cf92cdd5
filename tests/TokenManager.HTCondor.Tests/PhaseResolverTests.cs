using TokenManager.HTCondor.Jobs;

namespace TokenManager.HTCondor.Tests;

public sealed class PhaseResolverTests
{
    private static readonly QueuedJob Running = new(new(7, 0), "alice", JobStatus.Running)
    {
        Needs = "ligo read:/a | | |",
        StartedAt = 100,
        ShadowBornAt = 100,
        ShadowStarts = 3,
        ExecutingSince = 105,
    };

    private static readonly QueuedJob Reconnected = Running with { ShadowBornAt = 500, ShadowStarts = 5 };
    private static readonly RunState Executing = new(Phase.Execute, "100.3");
    private static readonly PhaseObservation Began = new(Phase.Execute, 105);

    [Fact]
    public void Run_begins_only_with_an_event_of_its_own()
    {
        Assert.Equal(RunState.Queued, Decide(Running, null, RunState.Queued));
        Assert.Equal(RunState.Queued, Decide(Running, new(Phase.StageOut, 99), RunState.Queued));
        Assert.Equal(new(Phase.StageIn, "100.3"), Decide(Running, new(Phase.StageIn, 100), RunState.Queued));
    }

    [Fact]
    public void Next_run_inherits_nothing_even_within_the_same_second() => Assert.Equal(
        new(Phase.StageIn, "100.4"),
        Decide(Running with { ShadowStarts = 4 }, new(Phase.StageIn, 100), new(Phase.StageOut, "100.3")));

    [Fact]
    public void Run_ends_with_its_event_or_with_the_queue_whichever_is_first()
    {
        Assert.Equal(RunState.Queued, Decide(Reconnected, new(Phase.Queued, 600), Executing, logHasGap: true));
        Assert.Equal(RunState.Queued, Decide(Running with { Status = JobStatus.Idle, ShadowBornAt = null }, Began, Executing));
        Assert.Equal(RunState.Queued, Decide(Running with { Status = JobStatus.Held }, Began, Executing));
    }

    [Fact]
    public void Owners_edits_neither_move_nor_end_a_logged_run() =>
        Assert.Equal(Executing, Decide(Running with { IsTransferringOutput = true, Status = JobStatus.Idle }, Began, Executing));

    [Fact]
    public void Queue_is_evidence_where_the_log_is_silent_and_the_run_keeps_its_name()
    {
        var stagingOut = Executing with { Phase = Phase.StageOut };
        Assert.Equal(Executing, Decide(Running with { ShadowBornAt = null }, null, Executing, logHasGap: true));
        Assert.Equal(Executing, Decide(Reconnected, null, Executing));
        Assert.Equal(stagingOut, Decide(Reconnected with { IsTransferringOutput = true }, Began, Executing));
        Assert.Equal(stagingOut, Decide(Reconnected, Began, stagingOut));
        Assert.Equal(stagingOut, Decide(Running with { IsTransferringOutput = true }, null, RunState.Queued, logHasGap: true));
        Assert.Equal(
            new(Phase.StageIn, "100.3"), Decide(Running with { ExecutingSince = 50 }, null, RunState.Queued, logHasGap: true));
    }

    [Theory]
    [InlineData(1, 8477, "Token Manager: why (by user condor)", "Token Manager: why")]
    [InlineData(1, 8477, "Token Manager: why (by user condor) (by user alice)", null)]
    [InlineData(1, 8477, "Token Manager: why (by user alice@pool)", null)]
    [InlineData(1, 8477, "maintenance (by user condor)", null)]
    [InlineData(1, 0, "Token Manager: why (by user condor)", null)]
    [InlineData(13, 8477, "Token Manager: why (by user condor)", null)]
    public void Only_the_bridges_holds_are_its_own(int code, int subCode, string reason, string? own)
    {
        var ad = ClassAd.Read($"HoldReasonCode = {code}\nHoldReasonSubCode = {subCode}\nHoldReason = \"{reason}\"");
        Assert.Equal(own, HoldReason.IfOwn(ad, "alice"));
    }

    [Fact]
    public void Hold_reason_is_one_line_with_no_double_quote_and_its_command_can_be_pasted() => Assert.Equal(
        @"Token Manager: the issuer says 'no' ; run: tokenctl login ligo --scope 'read:/a read:/o'\''b' # then the job resumes",
        HoldReason.For(
            new() { Message = "the issuer says \"no\"\n", Remedy = "run: tokenctl login ligo --scope \"read:/a read:/o'b\"" }));

    [Fact]
    public void Anothers_hold_is_left_alone_and_a_running_compatible_job_is_held_only_by_choice()
    {
        var (held, compatible) = (Running with { Status = JobStatus.Held }, Running with { Needs = null });
        Assert.Equal(HoldAction.None, ScheddAdapter.DecideHold(held, "why", holdRunning: true));
        Assert.Equal(HoldAction.None, ScheddAdapter.DecideHold(held, null, holdRunning: true));
        Assert.Equal(HoldAction.None, ScheddAdapter.DecideHold(held with { OwnHold = "why" }, "why", holdRunning: false));
        Assert.Equal(HoldAction.Reword, ScheddAdapter.DecideHold(held with { OwnHold = "was" }, "why", holdRunning: false));
        Assert.Equal(HoldAction.Release, ScheddAdapter.DecideHold(held with { OwnHold = "was" }, null, holdRunning: false));
        Assert.Equal(HoldAction.Hold, ScheddAdapter.DecideHold(Running, "why", holdRunning: false));
        Assert.Equal(HoldAction.None, ScheddAdapter.DecideHold(compatible, "why", holdRunning: false));
        Assert.Equal(HoldAction.Hold, ScheddAdapter.DecideHold(compatible, "why", holdRunning: true));
    }

    private static RunState Decide(QueuedJob job, PhaseObservation? latest, RunState reported, bool logHasGap = false) =>
        PhaseResolver.Decide(job, PhaseResolver.WithQueue(job, latest, logHasGap), reported);
}
