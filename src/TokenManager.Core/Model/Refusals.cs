using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>The wording of the refusals that arise in more than one place.</summary>
internal static class Refusals
{
    public const string RequestUnknown = "What this login first asked for is not known, as it was imported or stored by 1.0.0. "
        + "If a scope chose its role or identity, add that to the new login";

    public static Refusal Stopping { get; } = new(Reason.DaemonUnavailable, "the daemon is stopping", "try again in a moment");

    /// <summary>
    /// The issuer was not called, because the credential or the job changed while the call waited in the queue.
    /// </summary>
    public static Refusal Superseded { get; } = new(
        Reason.DaemonUnavailable, "the login or the job changed during the request", "try again");

    public static Refusal BadTicket { get; } = new(
        Reason.BadTicket, "the ticket is unknown, or its run has finished", "have the scheduler start the job again");

    public static Refusal IsHeld(JobId id, Refusal cause) => cause with { Message = $"job {id} is held: {cause.Message}" };

    public static Refusal NoJob(JobId id) => new(Reason.NotFound, $"there is no job {id}", "run: tokenctl job list");

    /// <summary>Null if the caller may have the job's tokens: its owner, or its scheduler.</summary>
    public static Refusal? NotTheirs(JobRecord job, Caller caller) =>
        caller.Account == job.Owner || caller.Schedules(job.Scheduler) ? null : OthersJob(job);

    public static Refusal OthersJob(JobRecord job) => new(
        Reason.NotAllowed,
        job.Scheduler is null
            ? $"job {job.Id} was added by its owner, and a named scheduler acts only on its own jobs"
            : $"job {job.Id} was added by a scheduler{(job.Scheduler == Name.Default ? "" : $", {job.Scheduler}")}, so only that "
                + "scheduler can move or end it",
        job.Scheduler is null ? "add the job as this scheduler first" : "use the scheduler's own commands");

    public static Refusal Limit(string what, int limit, string setting, string remedy) => new(
        Reason.LimitReached, $"an owner may have at most {limit} {what}", $"{remedy}, or ask the operator to raise {setting}");

    /// <summary>A fault that is not the owner's: an outage, or a client that the operator must mend.</summary>
    public static Refusal Transient(
        Name provider, IssuerFault fault) => fault.Kind is FaultKind.ClientRejected or FaultKind.Unsupported
        ? new Refusal(
            Reason.ClientRejected,
            $"the issuer of {provider} does not accept this daemon's OAuth client: {fault.Message}",
            $"no new login is needed; ask the operator to check [providers.{provider}] with tokenctl doctor")
        : new Refusal(
            Reason.IssuerOutage,
            $"the issuer of {provider} is at fault: {fault.Message}",
            "no new login is needed; try again later. Held jobs resume by themselves once the issuer answers");

    /// <summary>The issuer gave no reason for a failure, and so far only this one request has failed.</summary>
    public static Refusal RequestFails(CredentialKey key, TokenAsk sent, IssuerFault fault) => new(
        Reason.IssuerOutage,
        $"{key} gave no token for {Describe(sent)}, though it answers other requests: {fault.Message}",
        "try again. If this goes on, check the need's scopes and audience, and tell the operator",
        key);

    public static string Describe(TokenAsk ask) => (ask.Scopes.Count > 0 ? Text.List(ask.Scopes) : "the whole grant")
        + (ask.Audiences.Count > 0 ? $" at the audience {Text.List(ask.Audiences)}" : "");

    public static string ScopesNotGranted(CredentialKey key, ScopeSet missing, ScopeSet granted) =>
        $"{Text.List(missing)} is needed at {key}, but your login there covers "
        + $"{(granted.Count > 0 ? $"only {Text.List(granted)}" : "no scope")}"
        + (missing.Any(granted.Covers) ? ", which this provider is not set to narrow (narrow_paths)" : "");

    /// <summary>The same login would end the same way, so its command alone is no remedy.</summary>
    public static Refusal Denied(Refusal refusal, ScopeSet denied) => refusal with
    {
        Remedy = $"your login asked for {Text.List(denied)} and did not get it. Check the spelling, and have the issuer's "
            + $"operators allow it; then {refusal.Remedy}",
    };

    public static Refusal AudienceIgnored(CredentialKey key, IEnumerable<Audience> needed, Grant grant) => new(
        Reason.NotGranted,
        $"the audience {Text.List(needed)} is needed at {key}, whose issuer gives tokens for "
            + $"{Text.List(grant.Audiences.Union(grant.DefaultAudiences))} whatever is asked",
        $"name no audience, or ask the operator to check the client's audiences at the issuer, and audience_parameter in "
            + $"[providers.{key.Provider}]; after a change, log in again",
        key);

    public static Refusal NotListed(Owner owner, CredentialKey key) => new(
        Reason.NotAllowed,
        $"{owner} is not among the owners who may use {key.Provider}",
        $"ask the operator to add the account to owners in [providers.{key.Provider}]",
        key);

    public static Refusal CannotBind(CredentialKey key) => new(
        Reason.BadInput,
        $"isolation node needs an issuer that binds a token to an execute node, and {key.Provider} does not",
        $"use isolation job; or, if its issuer can, ask the operator to set binds_nodes in [providers.{key.Provider}]",
        key);

    public static Refusal NoNode(CredentialKey key) => new(
        Reason.AwaitingScheduler,
        "the job has isolation node, and the address of this run's node is not known yet",
        "name it with the phase, as tokenctl job phase --node-address does, or ask from the node with the run's ticket",
        key);
}
