using System.Net;

namespace TokenManager.TokenServer.Configuration;

internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "{User} approved a login for {Client}: {Scopes}")]
    public static partial void Approved(this ILogger log, string user, string client, ScopeSet scopes);

    [LoggerMessage(2, LogLevel.Information, "Issued a token for {Subject} to {Client}: {Scopes}; {Seconds} s; from {Node}")]
    public static partial void Issued(
        this ILogger log, string subject, string? client, ScopeSet scopes, long seconds, object node);

    [LoggerMessage(3, LogLevel.Warning, "Refused a token request with {Error}: {Description}")]
    public static partial void Refused(this ILogger log, string error, string? description);

    [LoggerMessage(4, LogLevel.Warning, "A sign-in as {Account} from {Address} failed")]
    public static partial void SignInFailed(this ILogger log, string account, IPAddress address);

    [LoggerMessage(5, LogLevel.Warning, "Could not prune the store, and will try again: {Cause}")]
    public static partial void PruningFailed(this ILogger log, string cause);

    [LoggerMessage(6, LogLevel.Information, "Reloaded {Path}")]
    public static partial void Reloaded(this ILogger log, string path);

    [LoggerMessage(7, LogLevel.Error, "Could not reload {Path}, so what it said before still applies: {Problems}")]
    public static partial void ReloadFailed(this ILogger log, string path, string problems);

    [LoggerMessage(8, LogLevel.Warning, "A sign-in at the upstream failed: {Cause}")]
    public static partial void UpstreamFailed(this ILogger log, string cause);

    [LoggerMessage(9, LogLevel.Information, "{User} revoked a grant")]
    public static partial void RevokedByUser(this ILogger log, string user);

    [LoggerMessage(10, LogLevel.Information, "{User} gets nothing that {Client} asked for. {Reason}")]
    public static partial void NothingToGrant(this ILogger log, string user, string client, string reason);
}
