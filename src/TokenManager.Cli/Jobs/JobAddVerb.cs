using System.CommandLine;
using Grpc.Core;
using TokenManager.Cli.CommandLine;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Jobs;

internal sealed class JobAddVerb : Verb
{
    private readonly Argument<string> id = OptionFactory.Word("ID", "The job's id, unique among the owner's jobs");
    private readonly DeclarationOptions needs = new();
    private readonly Option<int?> count = JobIds.CountOption();
    private readonly Option<bool> dryRun = OptionFactory.Flag(
        "--dry-run", "Only say whether the job would be accepted, and why not");
    private readonly Option<TimeSpan?> abandon =
        OptionFactory.Duration("--abandon-after", "End the job once nobody asks about it for so long");
    private readonly Option<string> owner = OptionFactory.Owner();

    public JobAddVerb()
        : base("add", "Declare a job and what it needs in each phase") =>
        Takes([id, .. needs.All, count, dryRun, abandon, owner]);

    public override async Task<int> RunAsync(Invocation call)
    {
        var template = new AddJobsRequest
        {
            Declaration = needs.Read(call),
            Owner = call.Text(owner),
            ValidateOnly = call.Get(dryRun),
            AbandonAfter = call.Get(abandon)?.ToDuration(),
        };
        var submitter = new JobSubmitter(call, needs.NamesRole(call));
        var (done, added) = (0, 0);
        try
        {
            foreach (var batch in JobIds.Batches(JobIds.Expand(call.Get(id), call.Get(count)), template))
            {
                var reply = await submitter.AddAsync(new AddJobsRequest(template) { JobIds = { batch } });
                DerivedView.Print(template.ValidateOnly && done == 0 ? reply : new());
                added += reply.Added;
                done += batch.Count;
            }
        }
        catch (RpcException) when (done > 0 && !template.ValidateOnly)
        {
            Terminal.Warn(
                $"only the first {Format.Count(done, "job")} are in place",
                $"repeat the command to add the rest, or end them with: tokenctl job end {call.Get(id)} --count {done}"
                    + (template.Owner == "" ? "" : $" --owner {Printable.ShellWord(template.Owner)}"));
            throw;
        }

        var jobs = call.Get(count) is > 1 and var n
            ? $"{Format.Count(done, "job")}, {call.Get(id)}.0 to {call.Get(id)}.{n - 1}"
            : $"job {JobIds.Expand(call.Get(id), call.Get(count)).Single()}";
        Terminal.Print(
            template.ValidateOnly ? $"Would accept {jobs}."
            : added == done ? $"Added {jobs}."
            : added == 0 ? $"Already had {jobs}."
            : $"Added {Format.Number(added)} of {jobs}; the rest were there already.");
        return ExitCode.Done;
    }
}
