using Microsoft.Extensions.Logging;

namespace TokenManager.Kit.Reconciling;

internal static partial class Log
{
    [LoggerMessage(11, LogLevel.Warning, "The daemon does not take {Owner}'s job {Job} and those like it: {Cause}")]
    public static partial void NotRegistered(this ILogger log, string owner, TrackedJob job, string cause);

    [LoggerMessage(12, LogLevel.Warning, "The daemon does not end {Owner}'s job {Job} and those with it: {Cause}")]
    public static partial void NotEnded(this ILogger log, string owner, string job, string cause);

    [LoggerMessage(20, LogLevel.Information, "{Action}: {Count} of {Owner}'s jobs, from {First}")]
    public static partial void Carried(this ILogger log, HoldAction action, int count, string owner, TrackedJob first);

    [LoggerMessage(21, LogLevel.Warning, "{Action} failed for {Count} of {Owner}'s jobs: {Cause}")]
    public static partial void NotCarried(this ILogger log, HoldAction action, int count, string owner, string cause);
}
