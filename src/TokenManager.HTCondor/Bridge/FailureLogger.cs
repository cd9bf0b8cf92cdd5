using Microsoft.Extensions.Logging;

namespace TokenManager.HTCondor;

/// <summary>Work that is tried over and over. A failure is logged when it begins, changes or ends, and not each time.</summary>
internal sealed class FailureLogger(string subject, ILogger log)
{
    private string? present;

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
            if (cause != present)
            {
                log.TroubleBegan(subject, present = cause);
            }

            return false;
        }

        if (present is not null)
        {
            log.TroubleEnded(subject);
            present = null;
        }

        return true;
    }
}
