using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Tests;

/// <summary>
/// A queue of job ads and its global event log, with the attributes and event numbers of HTCondor's schedd and shadow. A test
/// plays the owners and the nodes. The bridge reads the ads with its own parser.
/// </summary>
internal sealed class FakeSchedd(string eventLog) : IJobQueue
{
    private const int Submitted = 0, Executing = 1, Evicted = 4, Aborted = 9, Held = 12, Released = 13, FileTransfer = 40;
    private const int InputStarted = 2, OutputStarted = 5;

    private readonly Lock changing = new();
    private readonly Dictionary<JobKey, ClassAd> ads = [];
    private int lastCluster;
    private int refusedCalls;
    private int holdCalls;

    /// <summary>While this is set, each call fails as HTCondor's tools do.</summary>
    public bool IsDown { get; set; }

    public int RefusedCalls => refusedCalls;

    public int HoldCalls => holdCalls;

    private static long Now => DateTimeOffset.UtcNow.ToUnixTimeSeconds();

    /// <returns>The jobs of one new cluster, each with this string attribute.</returns>
    public JobKey[] Submit(string attribute, string value, int count = 1)
    {
        using var _ = changing.EnterScope();
        var cluster = ++lastCluster;
        JobKey[] jobs = [.. Enumerable.Range(0, count).Select(proc => new JobKey(cluster, proc))];
        foreach (var job in jobs)
        {
            ads[job] = new ClassAd
            {
                ["ClusterId"] = $"{job.Cluster}",
                ["ProcId"] = $"{job.Proc}",
                ["Owner"] = ClassAd.Quote(DaemonRig.Me),
                [attribute] = ClassAd.Quote(value),
            };
            SetStatus(job, JobStatus.Idle, Submitted);
        }

        return jobs;
    }

    /// <summary>Gives the job a shadow, which begins the input transfer.</summary>
    public void Start(JobKey job) => Change(job, ad =>
    {
        ad["JobCurrentStartDate"] = ad["ShadowBday"] = $"{Now}";
        ad["NumShadowStarts"] = $"{(ad.Number("NumShadowStarts") ?? 0) + 1}";
        SetStatus(job, JobStatus.Running, FileTransfer, InputStarted);
    });

    public void Execute(JobKey job) => Change(job, ad =>
    {
        ad["JobCurrentStartExecutingDate"] = $"{Now}";
        Log(job, Executing);
    });

    public void Upload(JobKey job) => Change(job, ad =>
    {
        ad["TransferringOutput"] = "true";
        Log(job, FileTransfer, OutputStarted);
    });

    public void Evict(JobKey job) => Change(job, _ => SetStatus(job, JobStatus.Idle, Evicted));

    public void Remove(JobKey job) => Change(job, _ =>
    {
        ads.Remove(job);
        Log(job, Aborted);
    });

    /// <summary>As condor_qedit does, with no event.</summary>
    public void Edit(JobKey job, string attribute, string expression) => Change(job, ad => ad[attribute] = expression);

    public void HoldAsOwner(JobKey job, string reason) => Change(job, _ => Hold(job, reason, DaemonRig.Me));

    public void Release(JobKey job) => Change(job, ad =>
    {
        ad["HoldReason"] = ad["HoldReasonCode"] = ad["HoldReasonSubCode"] = null;
        SetStatus(job, JobStatus.Idle, Released);
    });

    public JobStatus StatusOf(JobKey job)
    {
        using var _ = changing.EnterScope();
        return (JobStatus)ads[job].Number("JobStatus")!;
    }

    /// <returns>Empty if the job is not held.</returns>
    public string ReasonOf(JobKey job)
    {
        using var _ = changing.EnterScope();
        return ads[job].Text("HoldReason") ?? "";
    }

    public Task<List<QueuedJob>> AllAsync(CancellationToken cancellation) => QueryAsync(_ => true);

    public Task<List<QueuedJob>> FindAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation)
    {
        var wanted = jobs.ToHashSet();
        return QueryAsync(job => wanted.Contains(job.Key));
    }

    public Task<List<QueuedJob>> ReconnectedInStageOutAsync(CancellationToken cancellation) =>
        QueryAsync(job => job is { IsStrict: true, HasReconnected: true, IsTransferringOutput: true });

    public Task HoldAsync(IEnumerable<JobKey> jobs, string reason, bool evenIfRunning, CancellationToken cancellation)
    {
        Interlocked.Increment(ref holdCalls);
        return ActAsync(
            jobs,
            job => StatusOf(job) == JobStatus.Idle || (evenIfRunning && StatusOf(job) == JobStatus.Running),
            job => Hold(job, reason, "condor"));
    }

    public Task RewordAsync(IEnumerable<JobKey> jobs, string reason, CancellationToken cancellation) =>
        ActAsync(jobs, HasBridgesCodes, job => Edit(job, "HoldReason", ClassAd.Quote(HoldReason.Signed(reason))));

    public Task ReleaseAsync(IEnumerable<JobKey> jobs, CancellationToken cancellation) =>
        ActAsync(jobs, HasBridgesCodes, Release);

    private static RefusedException ToolFailed(string cause) => new(Reason.Unspecified, cause, "");

    private bool HasBridgesCodes(JobKey job) => ads[job].Number("HoldReasonSubCode") == HoldReason.SubCode;

    // Anyone may choose the bridge's subcode, so the owners here do.
    private void Hold(JobKey job, string reason, string account)
    {
        ads[job]["HoldReason"] = ClassAd.Quote($"{reason} (by user {account})");
        (ads[job]["HoldReasonCode"], ads[job]["HoldReasonSubCode"]) = ($"{HoldReason.Code}", $"{HoldReason.SubCode}");
        SetStatus(job, JobStatus.Held, Held);
    }

    private void SetStatus(JobKey job, JobStatus status, int eventNumber, int transferType = 0)
    {
        ads[job]["JobStatus"] = $"{(int)status}";
        if (status != JobStatus.Running)
        {
            ads[job]["ShadowBday"] = null;
        }

        Log(job, eventNumber, transferType);
    }

    private void Log(JobKey job, int eventNumber, int transferType = 0) => File.AppendAllText(eventLog, $$"""
        {
          "Cluster": {{job.Cluster}},
          "Proc": {{job.Proc}},
          "EventTime": "{{DateTimeOffset.UtcNow:O}}",
          "EventTypeNumber": {{eventNumber}},
          "Type": {{transferType}}
        }

        """);

    private void Change(JobKey job, Action<ClassAd> change)
    {
        using var _ = changing.EnterScope();
        change(ads[job]);
    }

    private void RefuseIfDown()
    {
        if (IsDown)
        {
            Interlocked.Increment(ref refusedCalls);
            throw ToolFailed("Can't find address of local schedd");
        }
    }

    private Task<List<QueuedJob>> QueryAsync(Predicate<QueuedJob> matches)
    {
        using var _ = changing.EnterScope();
        RefuseIfDown();
        return Task.FromResult(QueuedJob.ReadAll(new StringReader(string.Join('\n', ads.Values))).FindAll(matches));
    }

    private Task ActAsync(IEnumerable<JobKey> jobs, Func<JobKey, bool> matches, Action<JobKey> act)
    {
        using var _ = changing.EnterScope();
        RefuseIfDown();
        var matching = jobs.Where(ads.ContainsKey).Where(matches).ToList();
        matching.ForEach(act);
        return matching is [] ? throw ToolFailed("Couldn't find all jobs matching constraint") : Task.CompletedTask;
    }
}
