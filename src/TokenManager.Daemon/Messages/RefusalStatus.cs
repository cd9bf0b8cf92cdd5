using Google.Protobuf.WellKnownTypes;
using Grpc.Core;

namespace TokenManager.Daemon.Messages;

/// <summary>The one place where a refusal becomes a gRPC status.</summary>
internal static class RefusalStatus
{
    public static Refusal Stopping { get; } = new(Reason.DaemonUnavailable, "the daemon is stopping", "try again in a moment");

    public static RpcException ToException(this Refusal refusal, IEnumerable<Need>? derived = null)
    {
        var wire = refusal.ToWire();
        foreach (var need in derived?.Where(need => need.Credential == refusal.Credential) ?? [])
        {
            // A refusal travels in a trailer, of which clients take 8 KiB.
            wire.Needs.Add(wire.CalculateSize() < 2500 ? [need.ToWire()] : []);
        }

        var message = $"{refusal.Message}; {refusal.Remedy}";
        return new Google.Rpc.Status { Code = (int)Map(refusal.Reason).Status, Message = message, Details = { Any.Pack(wire) } }
            .ToRpcException();
    }

    public static V1.Refusal ToWire(this Refusal refusal) => new()
    {
        Reason = Map(refusal.Reason).Reason,
        Message = refusal.Message,
        Remedy = refusal.Remedy,
        Provider = refusal.Credential?.Provider.ToString() ?? "",
        CredentialName = refusal.Credential?.Name.ToString() ?? "",
    };

    private static (V1.Reason Reason, StatusCode Status) Map(Reason reason) => reason switch
    {
        Reason.BadInput => (V1.Reason.BadInput, StatusCode.InvalidArgument),
        Reason.NotFound => (V1.Reason.NotFound, StatusCode.NotFound),
        Reason.JobExists => (V1.Reason.JobExists, StatusCode.AlreadyExists),
        Reason.NotAllowed => (V1.Reason.NotAllowed, StatusCode.PermissionDenied),
        Reason.WrongPhase => (V1.Reason.WrongPhase, StatusCode.PermissionDenied),
        Reason.LimitReached => (V1.Reason.LimitReached, StatusCode.ResourceExhausted),
        Reason.UnknownProvider => (V1.Reason.UnknownProvider, StatusCode.NotFound),
        Reason.NoLogin => (V1.Reason.NoLogin, StatusCode.FailedPrecondition),
        Reason.LoginLapsed => (V1.Reason.LoginLapsed, StatusCode.FailedPrecondition),
        Reason.NotGranted => (V1.Reason.NotGranted, StatusCode.FailedPrecondition),
        Reason.NeedRefused => (V1.Reason.NeedRefused, StatusCode.FailedPrecondition),
        Reason.TokenRejected => (V1.Reason.TokenRejected, StatusCode.FailedPrecondition),
        Reason.LifeTooShort => (V1.Reason.LifeTooShort, StatusCode.FailedPrecondition),
        Reason.LoginFailed => (V1.Reason.LoginFailed, StatusCode.FailedPrecondition),
        Reason.IdentityChanged => (V1.Reason.IdentityChanged, StatusCode.FailedPrecondition),
        Reason.ClientRejected => (V1.Reason.ClientRejected, StatusCode.FailedPrecondition),
        Reason.IssuerOutage => (V1.Reason.IssuerOutage, StatusCode.Unavailable),
        Reason.DaemonUnavailable => (V1.Reason.DaemonUnavailable, StatusCode.Unavailable),
        Reason.BadTicket => (V1.Reason.BadTicket, StatusCode.Unauthenticated),
        Reason.AwaitingScheduler => (V1.Reason.AwaitingScheduler, StatusCode.Unavailable),
        _ => throw new ArgumentOutOfRangeException(nameof(reason)),
    };
}
