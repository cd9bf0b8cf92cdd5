using Microsoft.Extensions.Logging;

namespace TokenManager.Core.Model;

/// <summary>The ids are stable: operators filter by them.</summary>
internal static partial class Log
{
    [LoggerMessage(100, LogLevel.Information, "{Owner} logged in at {Credential} by {Flow}")]
    public static partial void LoggedIn(this ILogger log, Owner owner, CredentialKey credential, LoginFlow flow);

    [LoggerMessage(101, LogLevel.Warning, "The login of {Owner} at {Credential} has lapsed: {Cause}")]
    public static partial void LoginLapsed(this ILogger log, Owner owner, CredentialKey credential, string cause);

    [LoggerMessage(102, LogLevel.Information, "The login of {Owner} at {Credential} is deleted: {Action}")]
    public static partial void CredentialRemoved(this ILogger log, Owner owner, CredentialKey credential, AuditAction action);

    [LoggerMessage(103, LogLevel.Information, "The lapsed login of {Owner} at {Credential} works again")]
    public static partial void LoginRevived(this ILogger log, Owner owner, CredentialKey credential);

    [LoggerMessage(104, LogLevel.Warning, "The replaced login of {Owner} at {Credential} was not revoked: {Cause}")]
    public static partial void ReplacedNotRevoked(this ILogger log, Owner owner, CredentialKey credential, string cause);

    [LoggerMessage(110, LogLevel.Warning, "Held {Count} of the jobs of {Owner}: {Cause}")]
    public static partial void JobsHeld(this ILogger log, int count, Owner owner, string cause);

    [LoggerMessage(111, LogLevel.Information, "Released {Count} of the jobs of {Owner}")]
    public static partial void JobsReleased(this ILogger log, int count, Owner owner);

    [LoggerMessage(112, LogLevel.Information, "Ended {Count} of the jobs of {Owner}, which nobody asks after")]
    public static partial void JobsAbandoned(this ILogger log, int count, Owner owner);

    [LoggerMessage(120, LogLevel.Warning, "Calls to {Provider} are failing: {Cause}")]
    public static partial void IssuerFailing(this ILogger log, Name provider, string cause);

    [LoggerMessage(121, LogLevel.Information, "{Provider} answers again")]
    public static partial void IssuerRecovered(this ILogger log, Name provider);

    [LoggerMessage(122, LogLevel.Warning, "{Provider} does not honour a maximum token life: asked for {Asked}, it gave {Given}")]
    public static partial void MaxLifeIgnored(this ILogger log, Name provider, string asked, string given);

    [LoggerMessage(
        123,
        LogLevel.Warning,
        "The logins of {Count} owners at {Provider} have lapsed in a row, so its issuer is likely at fault. They are tried "
            + "again in {Gap}, and further owners are told only if that fails")]
    public static partial void LoginsLapseTogether(this ILogger log, Name provider, int count, string gap);

    [
        LoggerMessage(
            130,
            LogLevel.Error,
            "The store cannot be written: {Cause}. Do not stop the daemon, which keeps unsaved tokens; {Remedy}")]
    public static partial void StoreFailing(this ILogger log, string cause, string remedy, Exception? unexpected);

    [LoggerMessage(131, LogLevel.Information, "The store can be written again, and everything is saved")]
    public static partial void StoreRecovered(this ILogger log);

    [
        LoggerMessage(
            132, LogLevel.Critical, "Stopping with {Count} changes that could not be saved; none of them was acknowledged")]
    public static partial void ChangesLost(this ILogger log, int count);

    [LoggerMessage(133, LogLevel.Warning, "Logins made on other hosts are not seen until the store is back: {Cause}")]
    public static partial void NotFollowing(this ILogger log, string cause);

    [LoggerMessage(134, LogLevel.Warning, "{Count} audit records were dropped while the store could not be written")]
    public static partial void AuditRecordsDropped(this ILogger log, int count);

    [LoggerMessage(135, LogLevel.Critical, "The newest refresh token of {Owner} at {Credential} is lost, so it may lapse")]
    public static partial void RefreshTokenLost(this ILogger log, Owner owner, CredentialKey credential);

    [LoggerMessage(140, LogLevel.Warning, "The clock was set by {Seconds:0} s")]
    public static partial void ClockJumped(this ILogger log, double seconds);

    [LoggerMessage(141, LogLevel.Error, "Background work failed")]
    public static partial void WorkFailed(this ILogger log, Exception exception);
}
