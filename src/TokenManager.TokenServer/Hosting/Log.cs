using Microsoft.Extensions.Logging;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer;

internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "{Account} approved a login for {Client}: {Scopes}")]
    public static partial void Approved(this ILogger log, string account, string client, ScopeSet scopes);

    [LoggerMessage(2, LogLevel.Information, "Issued a token for {Account} to {Client}: {Scopes}")]
    public static partial void Issued(this ILogger log, string account, string client, ScopeSet scopes);

    [LoggerMessage(3, LogLevel.Warning, "Refused a token request with {Error}: {Description}")]
    public static partial void Refused(this ILogger log, string error, string? description);

    [LoggerMessage(4, LogLevel.Warning, "A sign-in as {Account} failed")]
    public static partial void SignInFailed(this ILogger log, string account);

    [LoggerMessage(5, LogLevel.Warning, "Could not prune the store, and will try again: {Cause}")]
    public static partial void PruningFailed(this ILogger log, string cause);
}
