using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal sealed class JobShowVerb : Verb
{
    private readonly Argument<string> id = OptionFactory.Word("ID", "The job");
    private readonly Option<string> owner = OptionFactory.Owner();
    private readonly Option<bool> json = OptionFactory.Json();

    public JobShowVerb()
        : base("show", "Show a job, its needs, and why it is held or at risk") => Takes(id, owner, json);

    public override async Task<int> RunAsync(Invocation call)
    {
        var request = new GetJobRequest { JobId = call.Get(id), Owner = call.Text(owner) };
        var reply = await call.CallAsync(call.Client.Jobs.GetJobAsync, request);
        if (call.Get(json))
        {
            Json.Print(JobView.ToJson(reply.Job, reply.Declaration));
        }
        else
        {
            JobView.Describe(reply.Job, reply.Declaration, Terminal.Screen, call.Now).Print();
        }

        return ExitCode.Done;
    }
}
