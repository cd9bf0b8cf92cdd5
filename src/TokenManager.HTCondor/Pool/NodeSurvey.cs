using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor.Pool;

/// <summary>
/// Gives queued strict jobs the site's present requirements on nodes, and notices when no node meets them. It holds no job for
/// that, because a suitable node may yet join the pool, or be found in another pool.
/// </summary>
internal sealed class NodeSurvey(PoolSettings pool)
{
    // The job transform in htcondor.conf adds the same.
    private const string TakesPlugin =
        "(TokenManagerProgram =!= undefined || HasJobTransferPlugins && !(HasDisableUserTransferPlugins ?: false))";

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(20);

    /// <summary>Set while the pool has nodes, and none of them can run a strict job.</summary>
    public Refusal? Mismatch { get; private set; }

    /// <summary>The owners whose jobs are idle because of <see cref="Mismatch"/>.</summary>
    public IReadOnlyList<string> Waiting { get; private set; } = [];

    public async Task RunAsync(TimeProvider time, ILogger log, CancellationToken cancellation)
    {
        var (queue, hasEdited) = (new JobQueue(pool.ToolFolder), false);
        var editing = new FailureLogger("the queued jobs' requirements", log);
        var surveying = new FailureLogger("the collector", log);
        while (true)
        {
            hasEdited = hasEdited
                || await editing.TryAsync(() => queue.SetNodeRequirementsAsync(pool.NodeRequirements, cancellation));
            await surveying.TryAsync(async () =>
            {
                Mismatch = await FindMismatchAsync(cancellation);
                Waiting = Mismatch is null ? [] : await queue.OwnersOfIdleStrictJobsAsync(cancellation);
            });
            await Task.Delay(Interval, time, cancellation);
        }
    }

    private async Task<Refusal?> FindMismatchAsync(CancellationToken cancellation)
    {
        // In a job's requirements the node's ad is TARGET, but in a condor_status constraint it is MY.
        var required = $"({pool.NodeRequirements.Replace("TARGET.", "MY.", StringComparison.OrdinalIgnoreCase)})";
        if (await AnyNodeAsync($"{required} && {TakesPlugin}", cancellation) || !await AnyNodeAsync("true", cancellation))
        {
            return null;
        }

        return await AnyNodeAsync(required, cancellation)
            ? new Refusal
            {
                Message = "no node of this pool can run a strict job, as those that fit forbid the plugins that jobs bring",
                Remedy = "the operator installs tokenmanager-htcondor on them as a plugin, or allows jobs' plugins there",
            }
            : new Refusal
            {
                Message = "no node of this pool can run a strict job, as none meets TOKEN_MANAGER_NODE_REQUIREMENTS",
                Remedy = "the operator changes that setting and runs condor_reconfig, which also reaches the queued jobs",
            };
    }

    private async Task<bool> AnyNodeAsync(string constraint, CancellationToken cancellation) => await CondorTool.RunAsync(
        Path.Join(pool.ToolFolder, "condor_status"),
        ["-limit", "1", "-af", "Name", "-constraint", constraint],
        cancellation) != "";
}
