namespace TokenManager.HTCondor.JobAds;

internal enum JobStatus
{
    Idle = 1,
    Running = 2,
    Removed = 3,
    Completed = 4,
    Held = 5,
    TransferringOutput = 6,
    Suspended = 7,
}

/// <summary>What the queue says of a job that uses tokens. Times are in seconds since 1970.</summary>
internal sealed record QueuedJob(JobKey Key, string Owner, JobStatus Status)
{
    public const string Attributes = $"ClusterId,ProcId,Owner,JobStatus,{OwnAttribute.Needs},OAuthServicesNeeded,"
        + "JobCurrentStartDate,ShadowBday,NumShadowStarts,JobCurrentStartExecutingDate,TransferInFinished,TransferringOutput,"
        + $"HoldReason,HoldReasonCode,HoldReasonSubCode,{OwnAttribute.Checkpoints}";

    /// <summary>A strict job's declaration as it was submitted; null in compatible mode.</summary>
    public string? Needs { get; init; }

    public string Services { get; init; } = "";

    public bool TakesCheckpoints { get; init; }

    // Only the schedd can set these three.
    public long StartedAt { get; init; }

    public long? ShadowBornAt { get; init; }

    public long ShadowStarts { get; init; }

    // The owner can edit these two.
    public long ExecutingSince { get; init; }

    public bool IsTransferringOutput { get; init; }

    /// <summary>The reason, if the job is held by the bridge.</summary>
    public string? OwnHold { get; init; }

    /// <summary>The shadow has held it for want of a token, which the bridge may be able to mend.</summary>
    public bool IsHeldByShadow { get; init; }

    public bool IsStrict => Needs is not null;

    /// <summary>An owner can edit a running job's status to idle, and its run goes on all the same.</summary>
    public bool IsRunning => Status is JobStatus.Running or JobStatus.TransferringOutput or JobStatus.Suspended
        || (Status is JobStatus.Idle && ShadowBornAt is not null);

    /// <summary>The schedd has restarted during this run, and given it a new shadow.</summary>
    public bool HasReconnected => ShadowBornAt > StartedAt;

    /// <summary>
    /// The hook and the bridge must each derive the same name. The count of shadows tells apart two runs that start in one
    /// second. A reconnect also raises that count, but begins no run, so it is subtracted.
    /// </summary>
    public string RunName => $"{StartedAt}.{ShadowStarts - (HasReconnected ? 1 : 0)}";

    /// <summary>
    /// condor_q repeats a cluster's attributes, which may be large, for each job. So their values are interned.
    /// </summary>
    public static List<QueuedJob> ReadAll(TextReader ads)
    {
        var texts = new Dictionary<string, string>();
        string? Once(string? text) => text is null ? null : texts.GetValueOrDefault(text) ?? (texts[text] = text);
        return [.. ClassAd.ReadAll(ads, longestLine: 65 * 1024).Select(From).OfType<QueuedJob>()
            .Select(job => job with { Needs = Once(job.Needs), Services = Once(job.Services)!, OwnHold = Once(job.OwnHold) })];
    }

    /// <returns>Null for a cluster's ad, and for a job that has finished.</returns>
    public static QueuedJob? From(ClassAd ad) =>
        JobKey.Of(ad.Number("ClusterId"), ad.Number("ProcId")) is { } key
            && ad.Text("Owner") is { Length: > 0 } owner
            && (JobStatus)(ad.Number("JobStatus") ?? 0) is var status and not (JobStatus.Removed or JobStatus.Completed)
            ? new QueuedJob(key, owner, status)
            {
                Needs = ad[OwnAttribute.Needs] is null or "undefined" ? null : ad.Text(OwnAttribute.Needs) ?? "",
                Services = ad.Text("OAuthServicesNeeded") ?? "",
                StartedAt = ad.Number("JobCurrentStartDate") ?? 0,
                ShadowBornAt = ad.Number("ShadowBday"),
                ShadowStarts = ad.Number("NumShadowStarts") ?? 0,
                TakesCheckpoints = ad.Flag(OwnAttribute.Checkpoints) ?? false,
                ExecutingSince = Math.Max(ad.Number("JobCurrentStartExecutingDate") ?? 0, ad.Number("TransferInFinished") ?? 0),
                IsTransferringOutput = ad.Flag("TransferringOutput") ?? false,
                OwnHold = status == JobStatus.Held ? HoldReason.IfOwn(ad, owner) : null,
                IsHeldByShadow = status == JobStatus.Held && HoldReason.IsShadows(ad),
            }
            : null;

    /// <summary>True if the name was given to the present run, however often that has reconnected since.</summary>
    public bool IsRun(string name) =>
        ShadowBornAt == StartedAt ? name == RunName : name.StartsWith($"{StartedAt}.", StringComparison.Ordinal);
}
