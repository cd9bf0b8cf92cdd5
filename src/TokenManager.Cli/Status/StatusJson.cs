using System.Text.Json.Nodes;
using TokenManager.Cli.Jobs;
using TokenManager.Cli.Logins;

namespace TokenManager.Cli.Status;

/// <summary>A status report for scripts.</summary>
internal static class StatusJson
{
    public static JsonObject Of(StatusReport report)
    {
        var (status, concerns) = (report.Status, Concern.In(report));
        return new JsonObject
        {
            ["time"] = Format.Time(report.Time),
            ["ok"] = !concerns.Exists(concern => concern.IsError),
            ["version"] = status.Version,
            ["started_at"] = Format.Time(status.StartedAt),
            ["caller"] = status.Caller,
            ["is_scheduler"] = status.IsScheduler,
            ["is_operator"] = status.IsOperator,
            ["problems"] = Json.Array(concerns, Of),
            ["store_problem"] = Json.Of(status.StoreProblem),
            ["providers"] = Json.Array(status.Providers, Of),
            ["credentials"] = Json.Array(report.ShownCredentials, CredentialView.ToJson),
            ["pending_logins"] = Json.Array(status.PendingLogins, Of),
            ["token_files"] = Json.Array(status.TokenWatches, Of),
            ["owners"] = Json.Array(status.Owners, Of),
            ["job_count"] = report.JobCount,
            ["jobs"] = Json.Array(report.Jobs, job => JobView.ToJson(job)),
        };
    }

    private static JsonObject Of(StartLoginResponse pending) => new()
    {
        ["provider"] = pending.Provider,
        ["name"] = pending.Name,
        ["address"] = Json.OrNull(pending.AddressWithCode) ?? pending.Address,
        ["user_code"] = Json.OrNull(pending.UserCode),
        ["expires_at"] = Format.Time(pending.ExpiresAt),
    };

    private static JsonObject Of(TokenWatch watch) => new()
    {
        ["file"] = Json.OrNull(watch.Purpose),
        ["provider"] = watch.Provider,
        ["name"] = watch.CredentialName,
        ["expires_at"] = Format.Time(watch.ExpiresAt),
        ["problem"] = Json.Of(watch.Problem),
    };

    private static JsonObject Of(Concern concern) => new()
    {
        ["severity"] = concern.IsError ? "error" : "warning",
        ["owner"] = Json.OrNull(concern.Owner),
        ["message"] = concern.Message,
        ["remedy"] = Json.OrNull(concern.Remedy),
    };

    private static JsonObject Of(ProviderStatus provider) => new()
    {
        ["name"] = provider.Name,
        ["issuer"] = provider.Issuer,
        ["health"] = provider.Health == ProviderHealth.Unspecified ? "unknown" : provider.Health.Word(),
        ["problem"] = Json.Of(provider.Problem),
        ["last_answer_at"] = Format.Time(provider.LastAnswerAt),
        ["resting_until"] = Format.Time(provider.RestingUntil),
        ["calls_running"] = provider.CallsRunning,
        ["calls_waiting"] = provider.CallsWaiting,
        ["calls"] = provider.Calls,
        ["failures"] = provider.Failures,
        ["rotations_recovered"] = provider.RotationsRecovered,
        ["rotations_lost"] = provider.RotationsLost,
        ["lapsed_together"] = provider.LapsedTogether,
    };

    private static JsonObject Of(OwnerStatus owner) => new()
    {
        ["owner"] = owner.Owner,
        ["queued"] = owner.Queued,
        ["stage_in"] = owner.StageIn,
        ["execute"] = owner.Execute,
        ["stage_out"] = owner.StageOut,
        ["held"] = owner.Held,
        ["holds"] = Json.Array(owner.Holds, Of),
        ["at_risk"] = Json.Array(owner.AtRisk, Of),
    };

    private static JsonObject Of(JobGroup group) => new()
    {
        ["cause"] = Json.Of(group.Cause),
        ["job_count"] = group.Jobs,
        ["job_ids"] = Json.Array(group.JobIds),
        ["since"] = Format.Time(group.Since),
    };
}
