using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal sealed class JobEndVerb : Verb
{
    private readonly Argument<string[]> ids = new("ID") { Description = "The jobs", Arity = ArgumentArity.OneOrMore };
    private readonly Option<int?> count = JobIds.CountOption();
    private readonly Option<string> owner = OptionFactory.Owner();

    public JobEndVerb()
        : base("end", "Forget jobs, and stop renewing their tokens") => Takes(ids, count, owner);

    public override async Task<int> RunAsync(Invocation call)
    {
        var template = new EndJobsRequest { Owner = call.Text(owner) };
        var all = call.Get(ids).Distinct().SelectMany(id => JobIds.Expand(id, call.Get(count)));
        var (named, ended) = (0L, 0L);
        foreach (var batch in JobIds.Batches(all, template))
        {
            var request = new EndJobsRequest(template) { JobIds = { batch } };
            ended += (await call.CallAsync(call.Client.Jobs.EndJobsAsync, request)).Ended;
            named += batch.Count;
        }

        if (ended > 0)
        {
            Terminal.Print($"Ended {Format.Count(ended, "job")}.");
        }

        return ended == named || call.HasRepeated ? ExitCode.Done : Terminal.Fail(
            ExitCode.BadInput,
            named == 1
                ? $"there is no job {all.First()}"
                : $"{Format.Number(named - ended)} of {Format.Count(named, "job")} did not exist",
            "run: tokenctl job list" + (template.Owner == "" ? "" : $" --owner {Printable.ShellWord(template.Owner)}"));
    }
}
