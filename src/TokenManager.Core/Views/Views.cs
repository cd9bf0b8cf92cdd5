using TokenManager.Core.State;
using TokenManager.SciTokens;

namespace TokenManager.Core.Views;

/// <summary>All that may be shown of a credential. It has no place for the refresh token.</summary>
public sealed record CredentialView(
    Owner Owner,
    CredentialKey Key,
    bool Lapsed,
    ScopeSet Scopes,
    IReadOnlyList<Audience> Audiences,
    Identity? Identity,
    LoginFlow Flow,
    DateTimeOffset LoggedInAt,
    DateTimeOffset RefreshedAt,
    DateTimeOffset? ExpiresAt,
    DateTimeOffset? NextRenewalAt,
    int Jobs,
    Refusal? Problem,
    string? Warning)
{
    /// <summary>Null if it is not known.</summary>
    public RememberedRequest? Request { get; init; }

    /// <summary>Set while the issuer refuses every probe.</summary>
    public string? ProbeWarning { get; init; }
}

/// <param name="Problem">For a running job: what keeps this phase's tokens, or a later phase's, from being issued.</param>
public sealed record JobView(JobRecord Job, DateTimeOffset? TokenExpiresAt, DateTimeOffset? NextRenewalAt, Refusal? Problem)
{
    /// <summary>What the owner should know, though it puts the job in no danger.</summary>
    public string? Warning { get; init; }
}

/// <summary>Which jobs to report. Each part that is set narrows them.</summary>
/// <param name="Caller">Who is told: a scheduler hears only of its own jobs.</param>
public sealed record JobFilter(Name? Provider = null, JobState? State = null, Caller? Caller = null)
{
    internal bool Matches(Job job) => (State ?? job.State) == job.State
        && Caller?.Sees(job.Record.Owner, job.Record.Scheduler) != false
        && (Provider is null || Array.Exists(job.Record.Declaration.Credentials, key => key.Provider == Provider));
}

/// <param name="InPhase">How many jobs that are not held are in each phase.</param>
/// <param name="AtRisk">Running jobs that have a problem.</param>
public sealed record OwnerSummary(
    Owner Owner,
    IReadOnlyDictionary<Phase, int> InPhase,
    int Held,
    IReadOnlyList<JobGroup> Holds,
    IReadOnlyList<JobGroup> AtRisk);

public sealed record JobGroup(Refusal Cause, int Jobs, IReadOnlyList<JobId> First, DateTimeOffset? Since);
