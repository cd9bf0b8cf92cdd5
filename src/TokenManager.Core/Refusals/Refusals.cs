using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>The wording of the refusals that arise in more than one place.</summary>
internal static class Refusals
{
    public static Refusal Stopping { get; } = new(Reason.DaemonUnavailable, "the daemon is stopping", "try again in a moment");

    public static Refusal BadTicket { get; } = new(
        Reason.BadTicket, "the ticket is unknown, or its run has finished", "have the scheduler start the job again");

    public static Refusal StoreAway(StoreException fault) => new(
        Reason.DaemonUnavailable,
        $"the daemon cannot save anything: {fault.Message}",
        $"try again later. For the operator: {fault.Remedy}");

    public static Refusal NoJob(JobId id) => new(Reason.NotFound, $"there is no job {id}", "run: tokenctl job list");

    public static Refusal Limit(string what, int limit, string setting, string remedy) => new(
        Reason.LimitReached, $"an owner may have at most {limit} {what}", $"{remedy}, or ask the operator to raise {setting}");

    /// <summary>A fault that is not the owner's: an outage, or a client that the operator must mend.</summary>
    public static Refusal Passing(
        Name provider, IssuerFault fault) => fault.Kind is FaultKind.ClientRejected or FaultKind.Unsupported
        ? new Refusal(
            Reason.ClientRejected,
            $"the issuer of {provider} does not accept this daemon's OAuth client: {fault.Message}",
            $"no new login is needed; ask the operator to check [providers.{provider}] with tokenctl doctor")
        : new Refusal(
            Reason.IssuerOutage,
            $"the issuer of {provider} is at fault: {fault.Message}",
            "no new login is needed; try again later. Held jobs resume by themselves once the issuer answers");

    public static Refusal NoLogin(CredentialKey key, string login) =>
        new(Reason.NoLogin, $"you have no login at {key}", login, key);

    public static Refusal Lapsed(CredentialKey key, string cause, string login) =>
        new(Reason.LoginLapsed, $"your login at {key} has lapsed: {cause}", login, key);

    public static Refusal ScopesNotGranted(CredentialKey key, IEnumerable<Scope> missing, ScopeSet granted, string login) => new(
        Reason.NotGranted,
        $"{Text.List(missing)} is needed at {key}, but your login there covers "
            + $"{(granted.Count > 0 ? $"only {Text.List(granted)}" : "no scope")}"
            + (missing.Any(granted.Covers) ? ", which this provider is not set to narrow (narrow_paths)" : ""),
        login,
        key);

    public static Refusal AudienceNotGranted(CredentialKey key, Audience audience, string login) => new(
        Reason.NotGranted, $"the audience {audience} is needed at {key}, but your login there was not made for it", login, key);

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
