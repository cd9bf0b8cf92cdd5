namespace TokenManager.HTCondor.Pool;

/// <summary>
/// The schedd's queue. The schedd checks a constraint and acts in one step, so there is no race between the two.
/// </summary>
internal sealed class JobQueue(string toolFolder) : IJobQueue
{
    /// <summary>The most jobs for one call, whose constraint must fit in one argument of 128 KiB.</summary>
    public const int BatchSize = 800;

    private const string IsStrict = $"{OwnAttribute.Needs} =!= undefined";
    private const string UsesTokens = $"(OAuthServicesNeeded =!= undefined || {IsStrict})";

    public Task<List<QueuedJob>> AllAsync(CancellationToken cancellation) => QueryAsync(UsesTokens, cancellation);

    public Task<List<QueuedJob>> FindAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation) =>
        QueryAsync($"{UsesTokens} && {JobKey.Constraint(jobs)}", cancellation);

    public Task<List<QueuedJob>> ReconnectedInStageOutAsync(CancellationToken cancellation) => QueryAsync(
        $"(TransferringOutput =?= true || {OwnAttribute.Checkpoints} =?= true) && ShadowBday > JobCurrentStartDate && {IsStrict}",
        cancellation);

    public Task<List<string>> OwnersOfIdleStrictJobsAsync(CancellationToken cancellation) => CondorTool.RunAsync(
        Path.Join(toolFolder, "condor_q"),
        ["-allusers", "-long", "-attributes", "Owner", "-constraint", $"JobStatus == 1 && {IsStrict}"],
        ads => ClassAd.ReadAll(ads).Select(ad => ad.Text("Owner")).OfType<string>().Distinct().ToList(),
        cancellation);

    /// <summary>Gives the site's present requirements to the strict jobs that were submitted under others.</summary>
    public async Task SetNodeRequirementsAsync(string expression, CancellationToken cancellation)
    {
        var differs = $"{IsStrict} && unparse({OwnAttribute.Nodes}) =!= [ e = {expression}; text = unparse(e) ].text";

        // condor_qedit fails if no job matches.
        string[] findOne = ["-allusers", "-limit", "1", "-af", "ClusterId", "-constraint", differs];
        if (await RunAsync("condor_q", findOne, cancellation) != "")
        {
            await RunAsync("condor_qedit", ["-constraint", differs, OwnAttribute.Nodes, expression], cancellation);
        }
    }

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
        [
            "-constraint", OwnHolds(jobs), "HoldReason", ClassAd.Quote(HoldReason.Signed(reason)),
            "HoldReasonCode", $"{HoldReason.Code}", "HoldReasonSubCode", $"{HoldReason.SubCode}",
        ],
        cancellation);

    public Task ReleaseAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation) => RunAsync(
        "condor_release",
        ["-reason", "Token Manager: the cause of the hold has ended", "-constraint", OwnHolds(jobs)],
        cancellation);

    private static string OwnHolds(IEnumerable<JobKey> jobs) =>
        $"JobStatus == 5 && {HoldReason.Constraint} && {JobKey.Constraint(jobs)}";

    private Task<List<QueuedJob>> QueryAsync(string constraint, CancellationToken cancellation) => CondorTool.RunAsync(
        Path.Join(toolFolder, "condor_q"),
        ["-allusers", "-long", "-attributes", QueuedJob.Attributes, "-constraint", constraint],
        QueuedJob.ReadAll,
        cancellation);

    private Task<string> RunAsync(string tool, string[] arguments, CancellationToken cancellation) =>
        CondorTool.RunAsync(Path.Join(toolFolder, tool), arguments, cancellation);
}
