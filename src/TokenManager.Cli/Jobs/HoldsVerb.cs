using System.CommandLine;
using System.Text.Json.Nodes;
using Grpc.Core;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal sealed class HoldsVerb : Verb
{
    private readonly Option<bool> follow = OptionFactory.Flag(
        "--follow", "Go on to print each hold and release, across restarts");
    private readonly Option<string> cursor = OptionFactory.Text("--cursor", "C", "With --follow: resume after this event");
    private readonly Option<string> owner = OptionFactory.Owner();
    private readonly Option<bool> all = OptionFactory.Flag("--all", "Every owner's jobs (schedulers and operators)");
    private readonly Option<bool> json = OptionFactory.Flag("--json", "Print one JSON object on each line");

    public HoldsVerb()
        : base("holds", "List held jobs, or follow holds and releases") => Takes(follow, cursor, owner, all, json);

    public override async Task<int> RunAsync(Invocation call)
    {
        call.Exclude(all, owner);
        if (call.Has(cursor) && !call.Get(follow))
        {
            throw call.Misuse("--cursor needs --follow");
        }

        var request = new WatchHoldsRequest { Cursor = call.Text(cursor), Owner = call.Text(owner), AllOwners = call.Get(all) };
        using var once = call.Get(follow) ? null : call.Client.Holds.WatchHolds(request, deadline: call.Deadline);
        var any = false;
        await foreach (var change in once?.ResponseStream.ReadAllAsync() ?? call.Client.WatchHoldsAsync(request, Terminal.Warn))
        {
            if (call.Get(json))
            {
                Json.PrintLine(ToJson(change));
            }
            else
            {
                Print(change);
            }

            Terminal.Out.Flush();
            any |= change.JobIds.Count > 0;
            if (once is not null && change.Kind == HoldEventKind.SnapshotEnd)
            {
                if (!any && !call.Get(json))
                {
                    Terminal.Say("No job is held.");
                }

                return ExitCode.Done;
            }
        }

        return Terminal.Fail(ExitCode.TryLater, "the daemon stopped before the list was complete", "try again");
    }

    private static void Print(WatchHoldsResponse change)
    {
        var why = change.Hold?.Cause is { } cause ? $" {Format.Cause(cause)}" : "";
        foreach (var id in change.JobIds)
        {
            Terminal.Print($"{change.Kind.Word()} {change.Owner} {id}{why}");
        }
    }

    private static JsonObject ToJson(WatchHoldsResponse change) => new()
    {
        ["event"] = change.Kind.Word(),
        ["cursor"] = Json.OrNull(change.Cursor),
        ["time"] = Format.Time(change.Time),
        ["owner"] = Json.OrNull(change.Owner),
        ["scheduler"] = Json.OrNull(change.Scheduler),
        ["job_ids"] = Json.Array(change.JobIds),
        ["hold_reason"] = change.Hold?.Cause.Message,
        ["hold_code"] = Json.Code(change.Hold?.Cause),
        ["hold_remedy"] = change.Hold?.Cause.Remedy,
    };
}
