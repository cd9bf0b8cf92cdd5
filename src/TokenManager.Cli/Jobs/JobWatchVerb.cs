using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal sealed class JobWatchVerb : Verb
{
    private readonly Argument<string> id = OptionFactory.Word("ID", "The job");
    private readonly Option<string> owner = OptionFactory.Owner();
    private readonly Option<bool> json = OptionFactory.Flag("--json", "Print one JSON object on each line");

    public JobWatchVerb()
        : base("watch", "Print each change of a job until it ends, without its tokens") => Takes(id, owner, json);

    public override async Task<int> RunAsync(Invocation call)
    {
        // This call fails at once if the daemon is not running. The watch below would wait for the daemon instead.
        var request = new GetJobRequest { JobId = call.Get(id), Owner = call.Text(owner) };
        var job = (await call.CallAsync(call.Client.Jobs.GetJobAsync, request)).Job;

        // A resumed watch does not count as a request for tokens, so merely watching cannot cause a hold.
        var watch = new WatchJobRequest { JobId = request.JobId, Owner = request.Owner, Resumed = true };
        await foreach (var update in call.Client.WatchJobAsync(watch, Terminal.Warn))
        {
            job = update.Job ?? job;
            if (call.Get(json))
            {
                var line = JobView.ToJson(job);
                line["token_ids"] = Json.Array(update.Tokens.Select(token => token.Id));
                line["ended"] = update.Ended;
                Json.PrintLine(line);
            }
            else
            {
                Terminal.Print($"{Format.Time(call.Now)}  {(update.Ended ? "ended" : Describe(job, update.Tokens, call.Now))}");
            }

            Terminal.Out.Flush();
        }

        return ExitCode.Done;
    }

    private static string Describe(Job job, IEnumerable<AccessToken> tokens, DateTimeOffset now) =>
        JobView.State(job).Text
        + string.Concat(tokens.Select(token => $"; {token.Label} token {token.Id} ends {Format.Relative(token.ExpiresAt, now)}"))
        + ((job.Hold?.Cause ?? job.Problem) is { } cause ? $"; {Format.Cause(cause)}" : "");
}
