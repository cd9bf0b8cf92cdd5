using System.Collections.Concurrent;
using Google.Protobuf.WellKnownTypes;
using TokenManager.Core;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Bridges;

/// <summary>
/// Keeps each scheduler's last heartbeat. Without a bridge no job is held, released or moved, and nothing else in the daemon
/// would show that.
/// </summary>
internal sealed class BridgeMonitor(Broker broker, LiveConfiguration configuration, TimeProvider time)
{
    private const string DefaultScheduler = "default";

    private const int MaxWarnings = 1000, MaxTextLength = 2000;

    // The store remembers which bridges to expect as one cursor for each. Both values lie beyond any event, so that neither
    // looks like a reader who is behind.
    private const long Expected = long.MaxValue, Retired = long.MaxValue - 1;

    private static readonly TimeSpan SilenceAfterStart = TimeSpan.FromSeconds(20);

    private readonly ConcurrentDictionary<string, (V1.ReportBridgeRequest Report, long At)> reports = new();
    private readonly Lock recording = new();
    private readonly long startedAt = time.GetTimestamp();

    /// <summary>Every bridge, with all of its warnings.</summary>
    public IEnumerable<V1.BridgeStatus> All =>
        configuration.Current.Schedulers.Keys.Select(name => $"{name}").Where(IsExpected).Select(StatusOf);

    public void Record(string scheduler, V1.ReportBridgeRequest report)
    {
        if (report.State is not (V1.BridgeState.Serving or V1.BridgeState.Stopped or V1.BridgeState.Retired)
            || (report.State == V1.BridgeState.Serving && report.NextReportWithin?.Seconds is not (>= 1 and <= 3600))
            || report.LoginsInClear < 0 || report.Warnings.Count > MaxWarnings)
        {
            throw RefusedException.BadInput(
                "the bridge's report is malformed",
                $"give a state, for SERVING a next_report_within of 1s to 1h, and at most {MaxWarnings} warnings");
        }

        using var _ = recording.EnterScope();
        var isExpected = report.State != V1.BridgeState.Retired;
        if (isExpected != IsExpected(scheduler))
        {
            broker.Events.SaveBookmark(ReaderOf(scheduler), new(broker.Store.Epoch, isExpected ? Expected : Retired));
        }

        reports[scheduler] = (report, time.GetTimestamp());
    }

    /// <summary>Everyone may learn that a bridge is down. Its warnings are for operators, and each for its own owner.</summary>
    public IEnumerable<V1.BridgeStatus> SeenBy(Caller caller) => caller.IsScheduler || caller.IsOperator ? All : All.Select(
        bridge => new V1.BridgeStatus
        {
            Scheduler = bridge.Scheduler,
            Problem = bridge.Problem,
            LastReportAt = bridge.LastReportAt,
            Warnings = { bridge.Warnings.Where(warning => warning.Owner == caller.Account.Name) },
        });

    public IEnumerable<V1.Finding> Findings() => All.SelectMany(bridge => bridge.Warnings
        .Select(warning => Finding(
            V1.Verdict.Warning, (warning.Owner == "" ? "" : $"for {warning.Owner}: ") + warning.Message, warning.Remedy))
        .Prepend(bridge.Problem is { } down ? Finding(V1.Verdict.Failed, down.Message, down.Remedy)
            : bridge.LastReportAt is null ? Finding(V1.Verdict.Warning, $"{Describe(bridge.Scheduler)} has yet to report", "")
            : Finding(V1.Verdict.Ok, $"{Describe(bridge.Scheduler)} is serving", "")));

    private static V1.Finding Finding(V1.Verdict verdict, string message, string remedy) =>
        new() { Check = "bridge", Verdict = verdict, Message = message, Remedy = remedy };

    private static string ReaderOf(string scheduler) => $"bridge:{scheduler}";

    private static string Describe(string scheduler) =>
        scheduler == DefaultScheduler ? "the scheduler's bridge" : $"the bridge of the scheduler {scheduler}";

    private static string OneLine(string text) => Printable.Line(text, MaxTextLength);

    private static V1.Refusal Down(string scheduler, string cause, string? remedy) => new()
    {
        Reason = V1.Reason.AwaitingScheduler,
        Message = $"{Describe(scheduler)} is down, so its jobs are not held, released or given new tokens: {OneLine(cause)}",
        Remedy = remedy is null or "" ? "the operator finds the cause in the bridge's log" : OneLine(remedy),
    };

    private bool IsExpected(string scheduler) => reports.TryGetValue(scheduler, out var last)
        ? last.Report.State != V1.BridgeState.Retired
        : broker.Events.Bookmark(ReaderOf(scheduler))?.Sequence == Expected;

    private V1.BridgeStatus StatusOf(string scheduler)
    {
        if (!reports.TryGetValue(scheduler, out var last))
        {
            var isLate = time.GetElapsedTime(startedAt) > SilenceAfterStart;
            var problem = isLate ? Down(scheduler, "it has not reported since the daemon started", null) : null;
            return new() { Scheduler = scheduler, Problem = problem };
        }

        var (report, silence) = (last.Report, time.GetElapsedTime(last.At));
        var cause = report.State != V1.BridgeState.Serving ? report.Problem?.Message ?? "it has stopped"
            : silence.TotalSeconds > report.NextReportWithin.Seconds ? $"it has not reported for {Text.Span(silence)}"
            : null;
        return new()
        {
            Scheduler = scheduler,
            Problem = cause is null ? null : Down(scheduler, cause, report.Problem?.Remedy),
            LastReportAt = (time.GetUtcNow() - silence).ToTimestamp(),
            LoginsInClear = report.LoginsInClear,
            Warnings =
            {
                report.Warnings.Select(warning => new V1.BridgeWarning
                {
                    Owner = OneLine(warning.Owner),
                    Message = OneLine(warning.Message),
                    Remedy = OneLine(warning.Remedy),
                }),
            },
        };
    }
}
