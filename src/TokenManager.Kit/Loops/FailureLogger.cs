using Microsoft.Extensions.Logging;

namespace TokenManager.Kit.Loops;

/// <summary>Runs work that a loop repeats, and logs a failure only when it begins, changes or ends.</summary>
public sealed partial class FailureLogger(string subject, ILogger log)
{
    private string? lastCause;

    /// <returns>False if the work failed in a way that can be expected.</returns>
    public async Task<bool> TryAsync(Func<Task> work)
    {
        try
        {
            await work();
        }
        catch (RpcException e) when (e.StatusCode == StatusCode.Cancelled)
        {
            return false;
        }
        catch (Exception e) when (Failure.Of(e)?.ToLine() is { } cause)
        {
            if (cause != lastCause)
            {
                TroubleBegan(log, subject, lastCause = cause);
            }

            return false;
        }

        if (lastCause is not null)
        {
            TroubleEnded(log, subject);
            lastCause = null;
        }

        return true;
    }

    [LoggerMessage(5, LogLevel.Warning, "Trouble with {Subject}: {Cause}")]
    private static partial void TroubleBegan(ILogger log, string subject, string cause);

    [LoggerMessage(6, LogLevel.Information, "The trouble with {Subject} is over")]
    private static partial void TroubleEnded(ILogger log, string subject);
}
