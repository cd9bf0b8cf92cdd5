namespace TokenManager.Core.State;

/// <summary>A job in memory.</summary>
internal sealed class Job(JobRecord record)
{
    private Signal changed;

    public JobRecord Record { get; set; } = record;

    public JobId Id => Record.Id;

    /// <summary>Null while the job is queued.</summary>
    public RunningPhase? Running { get; set; }

    /// <summary>What kept its declaration from being met when it was last reviewed.</summary>
    public Refusal? Blocker { get; set; }

    public int Watchers { get; set; }

    public JobState State => Record.Hold is not null ? JobState.Held : Running is null ? JobState.Queued : JobState.Running;

    public Task NextChange() => changed.Next();

    public void Changed() => changed.Raise();
}

/// <summary>A job's stay in one phase.</summary>
/// <param name="slots">One for each of the phase's needs, in their order.</param>
internal sealed class RunningPhase(TokenSlot[] slots)
{
    public TokenSlot[] Slots => slots;

    /// <summary>The id of the last token that the job was given for each need, so that each is audited once.</summary>
    public string?[] Given { get; } = new string?[slots.Length];

    /// <summary>Since when the phase has had no valid token for a reason that the owner must mend.</summary>
    public TimeSpan? BlockedSince { get; set; }

    /// <summary>Since when a request for the phase's tokens has gone unmet.</summary>
    public TimeSpan? UnmetSince { get; set; }
}
