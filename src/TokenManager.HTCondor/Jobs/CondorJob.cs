using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Jobs;

/// <summary>What the queue and the event log each show of one job.</summary>
internal sealed class CondorJob(JobKey key) : TrackedJob(key.DaemonId)
{
    public JobKey Key => key;

    /// <summary>Null from the event of the job's submission until it is first read from the queue.</summary>
    public QueuedJob? Ad { get; set; }

    public PhaseObservation? Latest { get; set; }

    /// <summary>The token files that the job names, in compatible mode.</summary>
    public TokenFile[] Files { get; set; } = [];

    public override string? Owner => Ad?.Owner;

    public override bool IsStrict => Ad!.IsStrict;

    public override object NeedsKey => (Ad!.Needs, Ad.Services);

    // A job of compatible mode that started on a stale .use file would fail, so its files are renewed first.
    public override bool CanStart => Array.TrueForAll(Files, file => file.IsReady);

    public override Declaration? Declare() => Ad!.Needs is { } text ? StrictNeeds.Parse(text)
        : Files.Select(file => file.Need).OfType<Need>().Distinct().ToList() is [_, ..] needs ? new() { Execute = { needs } }
        : null;

    public override RunState ResolveState() => PhaseResolver.Decide(Ad!, Latest, Reported);

    public override string ToString() => $"{key}";
}
