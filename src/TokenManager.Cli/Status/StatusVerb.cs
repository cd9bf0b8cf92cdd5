using System.CommandLine;
using System.Text.Json.Nodes;
using Grpc.Core;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Status;

internal sealed class StatusVerb : Verb
{
    private readonly Option<bool> json = OptionFactory.Json();
    private readonly Option<bool> watch = OptionFactory.Flag("--watch", "Keep showing it until interrupted");
    private readonly Option<TimeSpan?> interval = OptionFactory.Duration("--interval", "With --watch: how often. Default: 2s");
    private readonly Option<bool> check = OptionFactory.Flag("--check", "Exit 1 if anything is wrong, for monitoring");
    private readonly Option<string> owner = OptionFactory.Text("--owner", "ACCOUNT", "Only this owner");
    private readonly Option<string> provider = OptionFactory.Text("--provider", "P", "Only this provider");
    private readonly Option<StateFilter?> state =
        OptionFactory.Choice("--state", "Only jobs or logins in this state", Enum.GetValues<StateFilter>());

    public StatusVerb()
        : base("status", "Show what needs attention, then logins, jobs and providers") =>
        Takes(json, watch, interval, check, owner, provider, state);

    public override async Task<int> RunAsync(Invocation call)
    {
        call.Exclude(check, watch);
        if (call.Has(interval) && !call.Get(watch))
        {
            throw call.Misuse("--interval needs --watch");
        }

        var pause = call.Get(interval) ?? TimeSpan.FromSeconds(2);
        if (pause < TimeSpan.FromMilliseconds(100) || pause > TimeSpan.FromDays(1))
        {
            throw call.Misuse("--interval must be from 100ms to 1d");
        }

        while (call.Get(watch))
        {
            await ShowFrameAsync(call);
            Terminal.Out.Flush();
            await Task.Delay(pause, call.Time);
        }

        var report = await FetchAsync(call);
        if (call.Get(json))
        {
            Json.Print(StatusJson.Of(report));
        }
        else
        {
            new StatusPage(report, Terminal.Screen).Render().Print();
        }

        return call.Get(check) && Concern.In(report).Exists(concern => concern.IsError) ? ExitCode.Failure : ExitCode.Done;
    }

    private static void Draw(Page page, Screen screen, DateTimeOffset now)
    {
        // The terminal's alternate screen is not used, so Ctrl-C needs no clean-up and leaves the last frame visible.
        Terminal.Out.WriteLine(screen.IsTerminal
            ? $"\e[H\e[J{string.Join('\n', page.Screenful())}"
            : $"--- {Format.Time(now)}\n{string.Join('\n', page.Lines)}");
    }

    private Task<StatusReport> FetchAsync(Invocation call) =>
        StatusReport.FetchAsync(call, call.Text(owner), call.Text(provider), call.Get(state), jobs: call.Get(json) ? 100 : 5);

    private async Task ShowFrameAsync(Invocation call)
    {
        // If the daemon is down, show that at once. Waiting for it would leave an outdated frame on the screen.
        call.WaitsForRestart = false;
        var screen = Terminal.Screen;
        try
        {
            var report = await FetchAsync(call);
            Show(() => StatusJson.Of(report), () => new StatusPage(report, screen).Render());
        }
        catch (RpcException e) when (e.GetRefusal() is { Reason: Reason.DaemonUnavailable } refusal)
        {
            var page = new Page(screen);
            page.Problem(new Cell("! ", Tone.Bad), refusal.Message, refusal.Remedy);
            var line = new JsonObject { ["time"] = Format.Time(call.Now), ["ok"] = false, ["error"] = Json.Of(refusal) };
            Show(() => line, () => page);
        }

        void Show(Func<JsonObject> forScripts, Func<Page> forPeople)
        {
            if (call.Get(json))
            {
                Json.PrintLine(forScripts());
            }
            else
            {
                Draw(forPeople(), screen, call.Now);
            }
        }
    }
}
