namespace TokenManager.HTCondor;

/// <summary>The schedd's queue. The schedd evaluates each constraint as it acts, so no change can slip in between.</summary>
internal sealed class JobQueue(string toolFolder)
{
    /// <summary>The most jobs for one call, whose constraint must fit in one argument of 128 KiB.</summary>
    public const int BatchSize = 800;

    private const string IsStrict = $"{OwnAttribute.Needs} =!= undefined";
    private const string UsesTokens = $"(OAuthServicesNeeded =!= undefined || {IsStrict})";

    private static readonly string IsOwnHold =
        $"JobStatus == 5 && HoldReasonCode =?= {HoldReason.Code} && HoldReasonSubCode =?= {HoldReason.SubCode}";

    public Task<List<QueuedJob>> AllAsync(CancellationToken cancellation) => QueryAsync(UsesTokens, cancellation);

    public Task<List<QueuedJob>> FindAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation) =>
        QueryAsync($"{UsesTokens} && {JobKey.Constraint(jobs)}", cancellation);

    public Task<List<QueuedJob>> ReconnectedInStageOutAsync(CancellationToken cancellation) =>
        QueryAsync($"TransferringOutput =?= true && ShadowBday > JobCurrentStartDate && {IsStrict}", cancellation);

    /// <summary>Leaves out a job that is held already, whose reason the schedd would overwrite.</summary>
    public Task HoldAsync(
        IEnumerable<JobKey> jobs, string reason, bool evenIfRunning, CancellationToken cancellation) => RunAsync(
        "condor_hold",
        [
            "-reason", reason, "-subcode", $"{HoldReason.SubCode}",
            "-constraint", $"member(JobStatus, {(evenIfRunning ? "{1, 2, 6, 7}" : "{1}")}) && {JobKey.Constraint(jobs)}",
        ],
        cancellation);

    public Task RewordAsync(IEnumerable<JobKey> jobs, string reason, CancellationToken cancellation) => RunAsync(
        "condor_qedit",
        ["-constraint", $"{IsOwnHold} && {JobKey.Constraint(jobs)}", "HoldReason", ClassAd.Quote(HoldReason.Signed(reason))],
        cancellation);

    public Task ReleaseAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation) => RunAsync(
        "condor_release",
        ["-reason", "Token Manager: the cause of the hold has ended", "-constraint", $"{IsOwnHold} && {JobKey.Constraint(jobs)}"],
        cancellation);

    private Task<List<QueuedJob>> QueryAsync(string constraint, CancellationToken cancellation) => CondorTool.RunAsync(
        Path.Join(toolFolder, "condor_q"),
        ["-allusers", "-long", "-attributes", QueuedJob.Attributes, "-constraint", constraint],
        QueuedJob.ReadAll,
        cancellation);

    private Task<string> RunAsync(string tool, string[] arguments, CancellationToken cancellation) =>
        CondorTool.RunAsync(Path.Join(toolFolder, tool), arguments, cancellation);
}
