namespace TokenManager.Kit.Calls;

/// <summary>The calls that a bridge makes to the daemon, each with a deadline.</summary>
public static class DaemonCalls
{
    /// <summary>A little longer than the daemon itself waits for an issuer.</summary>
    public static DateTime Deadline(this TimeProvider time) => time.GetUtcNow().UtcDateTime.AddMinutes(2);

    public static async Task<GetStatusResponse> GetStatusAsync(
        this TokenManagerClient daemon, TimeProvider time, CancellationToken cancellation = default) =>
        await daemon.Status.GetStatusAsync(new(), null, time.Deadline(), cancellation);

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
        var own = (await daemon.GetStatusAsync(time, cancellation)).Scheduler;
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

    public static async Task EndAsync(
        this TokenManagerClient daemon, string owner, IEnumerable<string> ids, TimeProvider time, CancellationToken cancellation)
        => await daemon.Jobs.EndJobsAsync(new() { Owner = owner, JobIds = { ids } }, null, time.Deadline(), cancellation);

    /// <summary>Adds one job. If the daemon has a job with the same id but different needs, that job is ended first.</summary>
    public static async Task ReplaceAsync(
        this TokenManagerClient daemon, AddJobsRequest request, TimeProvider time, CancellationToken cancellation)
    {
        try
        {
            await daemon.Jobs.AddJobsAsync(request, null, time.Deadline(), cancellation);
        }
        catch (RpcException e) when (e.GetRefusal().Reason == Reason.JobExists)
        {
            await daemon.EndAsync(request.Owner, request.JobIds, time, cancellation);
            await daemon.Jobs.AddJobsAsync(request, null, time.Deadline(), cancellation);
        }
    }
}
