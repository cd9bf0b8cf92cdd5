using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Jobs;

namespace TokenManager.Cli.Status;

internal enum StateFilter
{
    Queued,
    Running,
    Held,
    Active,
    Lapsed,
}

/// <summary>A snapshot of the daemon's state. Its size does not grow with the number of jobs.</summary>
/// <param name="Jobs">Only the first few.</param>
internal sealed record StatusReport(
    GetStatusResponse Status,
    IReadOnlyList<Credential> Credentials,
    IReadOnlyList<Job> Jobs,
    StateFilter? State,
    DateTimeOffset Time)
{
    /// <summary>True if other owners' rows may be among the caller's.</summary>
    public bool NamesOwners => Status.IsOperator || Status.IsScheduler;

    public bool ShowsLogins => State is null or StateFilter.Active or StateFilter.Lapsed;

    public bool ShowsJobs => State is not (StateFilter.Active or StateFilter.Lapsed);

    public IEnumerable<Credential> ShownCredentials =>
        Credentials.Where(c => State is null || State.Value.Word() == c.State.Word());

    /// <summary>How many jobs match, of which <see cref="Jobs"/> are the first.</summary>
    public long JobCount => Status.Owners.Sum(CountOf);

    public long CountOf(OwnerStatus owner) => State switch
    {
        null => (long)owner.Queued + owner.StageIn + owner.Execute + owner.StageOut + owner.Held,
        StateFilter.Queued => owner.Queued,
        StateFilter.Running => (long)owner.StageIn + owner.Execute + owner.StageOut,
        StateFilter.Held => owner.Held,
        _ => 0,
    };

    public static async Task<StatusReport> FetchAsync(
        Invocation call, string owner, string provider, StateFilter? state, int jobs)
    {
        var about = new GetStatusRequest { Owner = owner, AllVisible = owner == "", Provider = provider };
        var status = await call.CallAsync(call.Client.Status.GetStatusAsync, about);
        var everyone = owner == "" && (status.IsOperator || status.IsScheduler);
        var request = new ListCredentialsRequest { Owner = owner, AllOwners = everyone, Provider = provider };
        var credentials = await Invocation.PagesAsync<Credential>(async token =>
        {
            request.PageToken = token;
            var page = await call.CallAsync(call.Client.Credentials.ListCredentialsAsync, request);
            return (page.Credentials, page.NextPageToken);
        }).ToListAsync();
        var report = new StatusReport(status, credentials, [], state, call.Now);
        if (status.Providers.Count == 0 && credentials.Count == 0 && status.Owners.All(o => o.Holds.Count + o.AtRisk.Count == 0))
        {
            await call.RefuseUnknownProviderAsync(provider);
        }

        var list = new ListJobsRequest
        {
            Owner = owner,
            AllOwners = everyone,
            Provider = provider,
            PageSize = jobs,
            State = state switch
            {
                StateFilter.Queued => JobState.Queued,
                StateFilter.Running => JobState.Running,
                StateFilter.Held => JobState.Held,
                _ => JobState.Unspecified,
            },
        };
        var first = JobListVerb.JobsAsync(call, list).Take((int)Math.Min(jobs, report.JobCount));
        return report with { Jobs = await first.ToListAsync() };
    }
}
