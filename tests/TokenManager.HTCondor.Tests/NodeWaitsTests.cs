using TokenManager.HTCondor.Node;

namespace TokenManager.HTCondor.Tests;

public sealed class NodeWaitsTests
{
    private const int Start = 1_000_000, Minute = 60, Hour = 3600;
    private const string TenMinutes = $"{OwnAttribute.HoldGrace} = 600";

    [Theory]
    [InlineData("", Phase.StageOut, Reason.DaemonUnavailable, 9 * Hour, 9 * Hour)]
    [InlineData("", Phase.StageOut, Reason.AwaitingScheduler, 9 * Hour, 9 * Hour)]
    [InlineData("", Phase.StageOut, Reason.WrongPhase, 9 * Hour, 9 * Hour)]
    [InlineData("", Phase.Execute, Reason.DaemonUnavailable, Minute, 30 * Minute)]
    [InlineData("", Phase.StageOut, Reason.DaemonUnavailable, 100 * Hour, 24 * Hour)]
    [InlineData("", Phase.StageOut, Reason.DaemonUnavailable, -Hour, 30 * Minute)]
    [InlineData("", Phase.Unspecified, Reason.DaemonUnavailable, Minute, 2 * Minute)]
    [InlineData("", Phase.StageOut, Reason.BadTicket, 9 * Hour, 2 * Minute)]
    [InlineData("", Phase.StageOut, Reason.LoginLapsed, 9 * Hour, null)]
    [InlineData(TenMinutes, Phase.StageOut, Reason.DaemonUnavailable, 9 * Hour, 2 * Hour)]
    [InlineData(TenMinutes, Phase.Execute, Reason.DaemonUnavailable, 9 * Hour, 2 * Minute)]
    [InlineData(TenMinutes, Phase.StageOut, Reason.IssuerOutage, 9 * Hour, null)]
    public void Node_waits_as_long_as_the_run_has_lasted_unless_a_duration_is_set(
        string setting, Phase phase, Reason reason, int hasRun, int? waits) => Assert.Equal(
        waits,
        NodeRun.WaitsIn(ClassAd.Read($"JobCurrentStartDate = {Start}\n{setting}"))
            .ForToken(new() { Reason = reason }, phase, DateTimeOffset.FromUnixTimeSeconds(Start + hasRun))?.TotalSeconds);
}
