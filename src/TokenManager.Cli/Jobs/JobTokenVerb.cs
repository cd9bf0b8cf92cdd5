using System.CommandLine;
using TokenManager.Cli.CommandLine;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Jobs;

internal sealed class JobTokenVerb : Verb
{
    private readonly Argument<string> id = OptionFactory.Word("ID", "The job");
    private readonly Option<Phase?> phase = OptionFactory.Choice(
        "--phase", "The phase that the job must be in", Declarations.Phases);
    private readonly Option<string> label = OptionFactory.Text("--label", "L", "Which of the phase's needs. Default: the first");
    private readonly Option<TimeSpan?> minLife = OptionFactory.MinLife();
    private readonly Option<string> owner = OptionFactory.Owner();

    public JobTokenVerb()
        : base("token", "Print the token of the phase that a job is in") => Takes(id, phase, label, minLife, owner);

    public override async Task<int> RunAsync(Invocation call)
    {
        var reply = await call.CallAsync(call.Client.Jobs.GetTokenAsync, new GetTokenRequest
        {
            JobId = call.Get(id),
            Phase = call.Get(phase) ?? Phase.Unspecified,
            Label = call.Text(label),
            MinLife = call.Get(minLife)?.ToDuration(),
            Owner = call.Text(owner),
        });
        if (reply.Tokens is not [var first, ..])
        {
            return Terminal.Fail(
                ExitCode.NotAllowed,
                $"job {call.Get(id)} declared no need for {reply.Phase.Word()}, so it gets no token there",
                $"to give it one, add the job with --{reply.Phase.Word()} SCOPES");
        }

        Terminal.Print(first.Value);
        return ExitCode.Done;
    }
}
