using Grpc.Core;
using TokenManager.V1;

namespace TokenManager.Client;

/// <summary>Reads the cause out of a failed call.</summary>
public static class Refusals
{
    /// <summary>
    /// The daemon's refusal, or one in the same form if the call failed on the way.
    /// A reason that is newer than this library is replaced by the nearest one for its gRPC status.
    /// </summary>
    public static Refusal GetRefusal(this RpcException error)
    {
        var detail = error.Trailers.GetRpcStatus(ignoreParseError: true)?.Details
            .FirstOrDefault(any => any.TypeUrl.EndsWith("/tokenmanager.v1.Refusal", StringComparison.Ordinal));
        if (detail is not null)
        {
            var refusal = Refusal.Parser.ParseFrom(detail.Value);
            refusal.Reason = Enum.IsDefined(refusal.Reason) ? refusal.Reason : ReasonFor(error.StatusCode);
            return refusal;
        }

        if (Causes(error).OfType<ConnectException>().FirstOrDefault() is { } failure)
        {
            return failure.Refusal.Clone();
        }

        var lost = error.GetConnectionFault() == ConnectionFault.Lost;
        var (message, remedy) = error.StatusCode switch
        {
            _ when lost => ("the connection to tokenmanagerd broke", "try again; the daemon may be restarting"),
            StatusCode.DeadlineExceeded => ("tokenmanagerd did not answer in time", "try again; it or an issuer may be busy"),
            StatusCode.Unimplemented => ("the daemon does not know this call", "check the socket, and that the versions match"),
            StatusCode.ResourceExhausted => ($"a limit was passed: {error.Status.Detail}", "send at most 1 MiB in one request"),
            _ => ($"the call failed ({error.StatusCode}): {error.Status.Detail}", "ask the operator to look in the daemon's log"),
        };
        return new Refusal
        {
            Reason = lost ? Reason.DaemonUnavailable : ReasonFor(error.StatusCode),
            Message = message,
            Remedy = remedy,
        };
    }

    /// <summary>Tells a daemon that is not running from a closed socket, a broken connection and an answer.</summary>
    public static ConnectionFault GetConnectionFault(this RpcException error) =>
        Causes(error).OfType<ConnectException>().FirstOrDefault()?.Fault
        ?? (error.StatusCode != StatusCode.DeadlineExceeded && Causes(error).Any(e => e is IOException or HttpRequestException)
            ? ConnectionFault.Lost
            : ConnectionFault.None);

    private static Reason ReasonFor(StatusCode status) => status switch
    {
        StatusCode.InvalidArgument => Reason.BadInput,
        StatusCode.NotFound => Reason.NotFound,
        StatusCode.AlreadyExists => Reason.JobExists,
        StatusCode.PermissionDenied or StatusCode.Unauthenticated => Reason.NotAllowed,
        StatusCode.ResourceExhausted => Reason.LimitReached,
        StatusCode.Unavailable or StatusCode.DeadlineExceeded or StatusCode.Cancelled => Reason.DaemonUnavailable,
        _ => Reason.Unspecified,
    };

    private static IEnumerable<Exception> Causes(RpcException error)
    {
        for (var cause = error.Status.DebugException; cause is not null; cause = cause.InnerException)
        {
            yield return cause;
        }
    }
}
