using System.CommandLine;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Jobs;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Launcher;

internal sealed class RunVerb : Verb
{
    private readonly Argument<string[]> command = new("COMMAND")
    {
        Description = "After --, the program and its arguments",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly DeclarationOptions needs = new();
    private readonly Option<string> id = OptionFactory.Text("--id", "ID", "The job's id. Default: a new one");
    private readonly Option<int?> count = JobIds.CountOption("Run the jobs ID.0 to ID.N-1, one after another, until one fails");
    private readonly Option<string> stageIn = OptionFactory.Text(
        "--stage-in-command", "LINE", "A shell command line to run first");
    private readonly Option<string> stageOut = OptionFactory.Text(
        "--stage-out-command", "LINE", "A shell command line to run last");
    private readonly Option<bool> always = OptionFactory.Flag("--always-stage-out", "Stage out even if the command fails");
    private readonly Option<bool> dryRun = OptionFactory.Flag(
        "--dry-run", "Only show what the job would need, and from which URLs");
    private readonly Option<TimeSpan?> maxWait = OptionFactory.Limit(
        "--max-wait", "Give up if a phase waits so long for its tokens");
    private readonly Option<TimeSpan?> abandon =
        OptionFactory.Duration("--abandon-after", "When the daemon ends the job if the launcher is killed. Default: 10m");

    private readonly Option<string> owner = OptionFactory.Owner();
    private readonly Option<string> node = OptionFactory.NodeAddress();

    public RunVerb()
        : base("run", "Run a command as a job, with its token kept fresh in BEARER_TOKEN_FILE") =>
        Takes([command, .. needs.All, id, count, stageIn, stageOut, always, dryRun, maxWait, abandon, owner, node]);

    public override async Task<int> RunAsync(Invocation call)
    {
        if (!call.AfterDashes.SequenceEqual(call.Get(command)))
        {
            throw call.Misuse("put -- between the options and the command, and name the job with --id");
        }

        if (call.Get(maxWait) > TimeSpan.FromDays(49))
        {
            throw call.Misuse("--max-wait is at most 49d; leave it out to wait for as long as it takes");
        }

        using var supervisor = new Supervisor();
        var template = new AddJobsRequest
        {
            Declaration = needs.Read(call),
            Owner = call.Text(owner),
            AbandonAfter = (call.Get(abandon) ?? TimeSpan.FromMinutes(10)).ToDuration(),
        };
        if (template.Declaration.Isolation == Isolation.Node && !call.Has(node))
        {
            throw call.Misuse("isolation node needs --node-address: this host's address as the data servers see it");
        }

        var staging = new Staging(call, template.Declaration.Urls?.Inputs ?? [], needs.Outputs(call));
        WarnOfSkippedPhases(call, template.Declaration);
        if (call.Get(dryRun))
        {
            DerivedView.Print(await new JobSubmitter(call, namesRole: false).AddAsync(new(template) { ValidateOnly = true }));
            Terminal.Print("Would accept the job.");
            return ExitCode.Done;
        }

        foreach (var job in JobIds.Expand(call.Get(id) ?? $"run-{Guid.NewGuid():N}"[..16], call.Get(count)))
        {
            var request = new AddJobsRequest(template) { JobIds = { job } };
            var launch = new Launch(call, supervisor, request, call.Get(maxWait), call.Text(node));
            var code = supervisor.StopSignal is { } signal
                ? ExitCode.ForSignal(signal)
                : await RunJobAsync(call, launch, staging, supervisor);
            if (code != ExitCode.Done)
            {
                supervisor.DieIfStoppedWith(code);
                return code;
            }
        }

        return ExitCode.Done;
    }

    private async Task<int> RunJobAsync(Invocation call, Launch launch, Staging staging, Supervisor supervisor)
    {
        call.Cancellation = supervisor.Stopping;
        try
        {
            await launch.AddAsync(needs.NamesRole(call));
            try
            {
                return await RunPhasesAsync(call, launch, staging, supervisor);
            }
            finally
            {
                await launch.EndAsync();
            }
        }
        catch (OperationCanceledException) when (supervisor.StopSignal is { } signal)
        {
            return ExitCode.ForSignal(signal);
        }
    }

    private async Task<int> RunPhasesAsync(Invocation call, Launch launch, Staging staging, Supervisor supervisor)
    {
        byte[][]? Shell(Option<string> line) => call.Get(line) is { } text ? CStrings.Shell(text) : null;
        if ((call.Has(stageIn) || staging.HasInputs)
            && await launch.RunAsync(Phase.StageIn, Shell(stageIn), staging.FetchAsync) is not ExitCode.Done and var failed)
        {
            return failed;
        }

        // After a stop signal, stage-in may exit with 0 without having fetched all the input, so do not go on.
        if (supervisor.StopSignal is { } signal)
        {
            return ExitCode.ForSignal(signal);
        }

        var code = await launch.RunAsync(Phase.Execute, CStrings.OwnArguments()[^call.Get(command).Length..]);
        if (!(call.Has(stageOut) || staging.HasOutputs) || !launch.HasExecuted
            || (code != ExitCode.Done && !call.Get(always)))
        {
            return code;
        }

        var stagedOut = await launch.RunAsync(Phase.StageOut, Shell(stageOut), staging.SendAsync);
        return code == ExitCode.Done ? stagedOut : code;
    }

    private void WarnOfSkippedPhases(Invocation call, Declaration declaration)
    {
        foreach (var (phase, option) in new[] { (Phase.StageIn, stageIn), (Phase.StageOut, stageOut) })
        {
            if (declaration.NeedsOf(phase).Count > 0 && !call.Has(option))
            {
                Terminal.Warn($"{phase.Word()} has needs but no command, so it is skipped", $"give it one with {option.Name}");
            }
        }
    }
}
