using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor.Pool;

internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "The bridge is serving, as process {Process}")]
    public static partial void Serving(this ILogger log, int process);

    [LoggerMessage(2, LogLevel.Information, "The bridge has stopped")]
    public static partial void Stopped(this ILogger log);

    [LoggerMessage(3, LogLevel.Error, "The bridge cannot run: {Cause}; {Remedy}")]
    public static partial void CannotRun(this ILogger log, string cause, string remedy);

    [LoggerMessage(4, LogLevel.Warning, "{Cause}; {Remedy}")]
    public static partial void Advice(this ILogger log, string cause, string remedy);

    [LoggerMessage(7, LogLevel.Error, "The bridge has failed: {Cause}")]
    public static partial void Crashed(this ILogger log, string cause);

    [LoggerMessage(10, LogLevel.Information, "Reconciled with the queue, where {Count} jobs use tokens")]
    public static partial void Reconciled(this ILogger log, int count);

    [LoggerMessage(30, LogLevel.Information, "Imported the login in {Path}, which now holds no secret")]
    public static partial void Imported(this ILogger log, string path);

    [LoggerMessage(31, LogLevel.Warning, "A login was not imported, and is still in clear in {Path}: {Cause}")]
    public static partial void SetAside(this ILogger log, string path, string cause);

    [LoggerMessage(32, LogLevel.Warning, "{Path} is not for one of the daemon's providers, and is left alone")]
    public static partial void NotServed(this ILogger log, string path);

    [LoggerMessage(34, LogLevel.Warning, "{Path} holds an empty token: {Cause}")]
    public static partial void EmptyToken(this ILogger log, string path, string cause);

    [LoggerMessage(
        33,
        LogLevel.Warning,
        "Tokens for {Path} last {Seconds} s, so one may expire in a job before its starter fetches the next; have the issuer "
            + "give longer ones, or lower SEC_CREDENTIAL_REFRESH on every node")]
    public static partial void TokensTooShort(this ILogger log, string path, int seconds);
}
