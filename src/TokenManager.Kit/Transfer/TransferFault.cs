using System.Net;
using System.Security.Authentication;

namespace TokenManager.Kit.Transfer;

/// <summary>Why one attempt at one server failed. The message follows the server's name in a sentence.</summary>
internal sealed class TransferFault(string server, string description, bool isTransient) : Exception($"{server} {description}")
{
    public bool IsTransient => isTransient;

    public HttpStatusCode? Status { get; private init; }

    public TimeSpan? RetryAfter { get; private init; }

    /// <summary>The transfer may work from another node.</summary>
    public bool IsNodeFault { get; private init; }

    public static TransferFault Of(HttpResponseMessage response) =>
        new(response.RequestMessage!.RequestUri!.Authority, $"answers {(int)response.StatusCode} ({response.StatusCode})",
            (int)response.StatusCode is 408 or 423 or 429 or 500 or 502 or 503 or 504)
        {
            Status = response.StatusCode,
            RetryAfter = response.Headers.RetryAfter?.Delta,
        };

    /// <returns>Null if the exception is not the network's doing, as for a full disk.</returns>
    public static TransferFault? Of(Exception error, Uri server) => error switch
    {
        TransferFault fault => fault,
        NoRouteException => new(server.Authority, error.Message, isTransient: true) { IsNodeFault = true },
        OperationCanceledException => new(server.Authority, "has stopped answering", isTransient: true),
        { InnerException: AuthenticationException tls } =>
            new(server.Authority, $"is not trusted: {tls.Message}", isTransient: false),
        HttpRequestException or HttpIOException or IOException { InnerException: not null } =>
            new(server.Authority, $"cannot be reached, or broke off: {Printable.Cause(error)}", isTransient: true),
        _ => null,
    };
}
