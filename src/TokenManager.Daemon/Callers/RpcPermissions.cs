namespace TokenManager.Daemon.Callers;

[Flags]
internal enum Privileges
{
    Nobody = 0,

    /// <summary>Every account has this privilege.</summary>
    Anyone = 1,
    Scheduler = 2,
    Operator = 4,

    /// <summary>Root, and the account that the daemon runs as.</summary>
    Service = 8,
}

/// <param name="ToCall">Who may make the call at all. It then concerns the caller's own credentials and jobs.</param>
/// <param name="ForOthers">Who may also name another owner, or all owners.</param>
/// <param name="Action">Completes "you may not", for a call that is not open to anyone.</param>
internal sealed record RpcPermission(
    Privileges ToCall, Privileges ForOthers = Privileges.Nobody, string Action = "make this call");

/// <summary>
/// Who may make each call on the Unix socket. A call that has no row is denied. A test holds docs/api.md to this table.
/// Within a call, a scheduler is further limited to the jobs that it added.
/// </summary>
internal static class RpcPermissions
{
    private const Privileges Anyone = Privileges.Anyone, Scheduler = Privileges.Scheduler, Operator = Privileges.Operator;

    private static readonly Dictionary<string, RpcPermission> Table = new()
    {
        ["/tokenmanager.v1.JobService/AddJobs"] = new(Anyone, Scheduler),
        ["/tokenmanager.v1.JobService/SetPhase"] = new(Anyone, Scheduler),
        ["/tokenmanager.v1.JobService/GetToken"] = new(Anyone, Scheduler),
        ["/tokenmanager.v1.JobService/WatchJob"] = new(Anyone, Scheduler),
        ["/tokenmanager.v1.JobService/GetJob"] = new(Anyone, Scheduler | Operator),
        ["/tokenmanager.v1.JobService/ListJobs"] = new(Anyone, Scheduler | Operator),
        ["/tokenmanager.v1.JobService/EndJobs"] = new(Anyone, Scheduler | Operator),
        ["/tokenmanager.v1.RunService/CreateTicket"] = new(Anyone, Scheduler),
        ["/tokenmanager.v1.RunService/ConfirmPhases"] = new(Scheduler, Action: "vouch for the phases of jobs"),
        ["/tokenmanager.v1.HoldService/WatchHolds"] = new(Anyone, Scheduler | Operator),
        ["/tokenmanager.v1.CredentialService/StartLogin"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/SubmitLoginCode"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/WaitLogin"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/ConfirmLogin"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/ImportCredential"] = new(Anyone, Scheduler),
        ["/tokenmanager.v1.CredentialService/GetCredentialToken"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/WatchToken"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/StopTokenWatch"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/CancelLogin"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/ListProviders"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/Logout"] = new(Anyone),
        ["/tokenmanager.v1.CredentialService/ListCredentials"] = new(Anyone, Scheduler | Operator),
        ["/tokenmanager.v1.StatusService/GetStatus"] = new(Anyone, Scheduler | Operator),
        ["/tokenmanager.v1.StatusService/ReportBridge"] = new(Scheduler, Action: "report on a scheduler's bridge"),
        ["/tokenmanager.v1.StatusService/Diagnose"] = new(Operator, Action: "have the daemon try its store and its issuers"),
        ["/tokenmanager.v1.OperatorService/ListAudit"] = new(Anyone, Operator),
        ["/tokenmanager.v1.OperatorService/RevokeCredentials"] = new(Operator, Operator, "revoke credentials"),
        ["/tokenmanager.v1.OperatorService/Reload"] = new(Operator | Privileges.Service, Action: "reload the configuration"),
        ["/tokenmanager.v1.ProbeService/ProbeProvider"] = new(Operator, Action: "probe a provider"),
        ["/grpc.health.v1.Health/Check"] = new(Anyone),
        ["/grpc.health.v1.Health/Watch"] = new(Anyone),
        ["/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"] = new(Anyone),
        ["/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"] = new(Anyone),
    };

    private static readonly RpcPermission Denied = new(Privileges.Nobody);

    public static RpcPermission For(string method) => Table.GetValueOrDefault(method, Denied);
}
