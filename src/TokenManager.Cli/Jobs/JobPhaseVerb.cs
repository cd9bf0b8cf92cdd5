using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal sealed class JobPhaseVerb : Verb
{
    private readonly Argument<string> id = OptionFactory.Word("ID", "The job");
    private readonly Argument<Phase?> phase = OptionFactory.ChoiceWord(
        "PHASE", "The phase that starts now; queued finishes the run", [.. Declarations.Phases, Phase.Queued]);

    private readonly Option<int?> count = JobIds.CountOption();
    private readonly Option<string> owner = OptionFactory.Owner();
    private readonly Option<string> node = OptionFactory.NodeAddress();

    public JobPhaseVerb()
        : base("phase", "Move a job to a phase") => Takes(id, phase, count, owner, node);

    public override async Task<int> RunAsync(Invocation call)
    {
        var template = new SetPhaseRequest { Phase = call.Get(phase)!.Value, Owner = call.Text(owner) };
        template.NodeAddress = call.Text(node);
        foreach (var batch in JobIds.Batches(JobIds.Expand(call.Get(id), call.Get(count)), template))
        {
            await call.CallAsync(call.Client.Jobs.SetPhaseAsync, new SetPhaseRequest(template) { JobIds = { batch } });
        }

        return ExitCode.Done;
    }
}
