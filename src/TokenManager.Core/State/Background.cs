using Microsoft.Extensions.Logging;

namespace TokenManager.Core.State;

/// <summary>Runs the work that belongs to the daemon and to no caller, and lets a stopping daemon wait for it.</summary>
internal sealed class Background(ILogger log) : IDisposable
{
    private readonly CancellationTokenSource stopping = new();
    private int running;
    private Signal idle;

    public CancellationToken Stopping => stopping.Token;

    /// <summary>The work starts on another thread, so this may be called under a lock.</summary>
    public Task<T> Run<T>(Func<Task<T>> work, Func<Refusal, T> failed)
    {
        Interlocked.Increment(ref running);
        return Task.Run(async () =>
        {
            try
            {
                return await work();
            }
            catch (Exception e)
            {
                log.WorkFailed(e);
                return failed(
                    new Refusal(
                        Reason.DaemonUnavailable, "the daemon met an internal error", "tell the operator, whose log has it"));
            }
            finally
            {
                if (Interlocked.Decrement(ref running) == 0)
                {
                    idle.Raise();
                }
            }
        });
    }

    public Task<Result<T>> Run<T>(Func<Task<Result<T>>> work)
        where T : notnull => Run(work, refusal => refusal);

    public async Task IdleAsync()
    {
        for (var next = idle.Next(); Volatile.Read(ref running) > 0; next = idle.Next())
        {
            await next;
        }
    }

    public void Stop() => stopping.Cancel();

    public void Dispose() => stopping.Dispose();
}
