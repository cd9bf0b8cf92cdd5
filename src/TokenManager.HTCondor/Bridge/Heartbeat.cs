using Google.Protobuf.WellKnownTypes;
using Microsoft.Extensions.Logging;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Bridge;

/// <summary>Reports the bridge's health to the daemon, for tokenctl status, tokenctl doctor and the metrics.</summary>
internal sealed class Heartbeat(TokenManagerClient daemon, PoolSettings pool, TimeProvider time, ILogger log)
{
    // The daemon accepts at most 1,000 warnings in one report.
    private const int MostOfAKind = 400;

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(5);

    private readonly FailureLogger failures = new("the report to the daemon", log);

    private string Remedy => $"the operator finds the cause in {pool.Log}";

    /// <param name="advice">What the check of the pool's configuration has warned of.</param>
    public async Task RunAsync(TokenFileRegistry registry, NodeSurvey nodes, List<Problem> advice, CancellationToken cancellation)
    {
        while (true)
        {
            await failures.TryAsync(() => SendAsync(Serving(registry.LoginsInClear(), nodes, advice), cancellation));
            await Task.Delay(Interval, time, cancellation);
        }
    }

    /// <param name="cause">Null if the bridge was told to stop.</param>
    public Task ReportStoppedAsync(Problem? cause) => failures.TryAsync(() => SendAsync(
        new()
        {
            State = BridgeState.Stopped,
            Problem = new() { Message = cause?.Message ?? "it has been stopped", Remedy = cause?.Remedy ?? Remedy },
        },
        CancellationToken.None));

    private static BridgeWarning Warning(string owner, string message, string remedy) =>
        new() { Owner = owner, Message = message, Remedy = remedy };

    private ReportBridgeRequest Serving(List<(string Owner, string Path)> inClear, NodeSurvey nodes, List<Problem> tips) => new()
    {
        State = BridgeState.Serving,
        NextReportWithin = (4 * Interval).ToDuration(),
        Problem = new() { Remedy = Remedy },
        LoginsInClear = inClear.Count,
        Warnings =
        {
            tips.Take(100).Select(problem => Warning("", problem.Message, problem.Remedy)),
            inClear.Take(MostOfAKind).Select(login => Warning(
                login.Owner,
                $"a login was not imported, and lies unencrypted in {login.Path}",
                $"the operator finds why in {pool.Log}, and deletes the file once it is not needed")),
            nodes.Mismatch is { } mismatch
                ? nodes.Waiting.Take(MostOfAKind).DefaultIfEmpty("")
                    .Select(owner => Warning(owner, mismatch.Message, mismatch.Remedy))
                : [],
        },
    };

    private async Task SendAsync(ReportBridgeRequest report, CancellationToken cancellation) =>
        await daemon.Status.ReportBridgeAsync(report, null, time.GetUtcNow().UtcDateTime + Interval, cancellation);
}
