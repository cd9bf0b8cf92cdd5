using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal sealed class JobListVerb : Verb
{
    private readonly Option<string> owner = OptionFactory.Owner();
    private readonly Option<bool> all = OptionFactory.Flag("--all", "Every owner's jobs (schedulers and operators)");
    private readonly Option<string> provider = OptionFactory.Text("--provider", "P", "Only jobs that need this provider");
    private readonly Option<JobState?> state =
        OptionFactory.Choice("--state", "Only jobs in this state", JobState.Queued, JobState.Running, JobState.Held);

    private readonly Option<bool> json = OptionFactory.Json();

    public JobListVerb()
        : base("list", "List jobs") => Takes(owner, all, provider, state, json);

    public static IAsyncEnumerable<Job> JobsAsync(Invocation call, ListJobsRequest request) =>
        Invocation.PagesAsync<Job>(async token =>
        {
            var page = await call.CallAsync(call.Client.Jobs.ListJobsAsync, new ListJobsRequest(request) { PageToken = token });
            return (page.Jobs, page.NextPageToken);
        });

    public override async Task<int> RunAsync(Invocation call)
    {
        call.Exclude(all, owner);
        var jobs = JobsAsync(call, new ListJobsRequest
        {
            Owner = call.Text(owner),
            AllOwners = call.Get(all),
            Provider = call.Text(provider),
            State = call.Get(state) ?? JobState.Unspecified,
        });
        jobs = call.UnlessUnknownProvider(jobs, call.Text(provider));
        if (call.Get(json))
        {
            await Json.PrintArrayAsync(jobs.Select(job => JobView.ToJson(job)));
            return ExitCode.Done;
        }

        var (headings, now) = (JobView.Headings(call.Get(all)), call.Now);
        if (await Listing.PrintAsync(headings, jobs.Select(job => JobView.Row(job, call.Get(all), now))) == 0)
        {
            Terminal.Say("No jobs.");
        }

        return ExitCode.Done;
    }
}
