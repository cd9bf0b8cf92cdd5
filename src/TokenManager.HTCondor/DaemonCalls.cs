namespace TokenManager.HTCondor;

/// <summary>Calls to the daemon that more than one part makes.</summary>
internal static class DaemonCalls
{
    /// <summary>A little longer than the daemon itself waits for an issuer.</summary>
    public static DateTime Deadline(this TimeProvider time) => time.GetUtcNow().UtcDateTime.AddMinutes(2);

    /// <summary>HTCondor pays no heed to the case of a service's name.</summary>
    public static ProviderStatus? Serving(this IEnumerable<ProviderStatus> providers, string service) => providers
        .Where(provider => provider.Name.Equals(service, StringComparison.OrdinalIgnoreCase))
        .MaxBy(provider => provider.Name == service);

    public static async Task<List<Job>> ListAllAsync(
        this TokenManagerClient daemon, ListJobsRequest request, TimeProvider time, CancellationToken cancellation)
    {
        var jobs = new List<Job>();
        do
        {
            var page = await daemon.Jobs.ListJobsAsync(request, null, time.Deadline(), cancellation);
            jobs.AddRange(page.Jobs);
            request.PageToken = page.NextPageToken;
        }
        while (request.PageToken != "");

        return jobs;
    }

    /// <summary>The jobs that the caller's scheduler added. Root is often an operator too, and is then shown every job.</summary>
    public static async Task<List<Job>> ListOwnAsync(
        this TokenManagerClient daemon, TimeProvider time, CancellationToken cancellation)
    {
        var own = (await daemon.Status.GetStatusAsync(new(), null, time.Deadline(), cancellation)).Scheduler;
        var jobs = await daemon.ListAllAsync(new() { AllOwners = true }, time, cancellation);
        return jobs.FindAll(job => job.AddedByScheduler && job.Scheduler == own);
    }

    /// <summary>Throws the refusal that a submission with this declaration would get.</summary>
    /// <returns>Warnings for the owner.</returns>
    public static async Task<IEnumerable<string>> ValidateAsync(
        this TokenManagerClient daemon, string owner, Declaration declaration, TimeProvider time, CancellationToken cancellation)
    {
        var request = new AddJobsRequest { Owner = owner, Declaration = declaration, ValidateOnly = true };
        return (await daemon.Jobs.AddJobsAsync(request, null, time.Deadline(), cancellation)).Warnings;
    }

    /// <summary>Adds one job, in the place of any that has its id and other needs.</summary>
    public static async Task ReplaceAsync(
        this TokenManagerClient daemon, AddJobsRequest request, TimeProvider time, CancellationToken cancellation)
    {
        try
        {
            await daemon.Jobs.AddJobsAsync(request, null, time.Deadline(), cancellation);
        }
        catch (RpcException e) when (e.GetRefusal().Reason == Reason.JobExists)
        {
            await daemon.Jobs.EndJobsAsync(
                new() { Owner = request.Owner, JobIds = { request.JobIds } }, null, time.Deadline(), cancellation);
            await daemon.Jobs.AddJobsAsync(request, null, time.Deadline(), cancellation);
        }
    }
}
