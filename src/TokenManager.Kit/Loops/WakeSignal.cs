namespace TokenManager.Kit.Loops;

/// <summary>An auto-reset event for one waiting loop. If it is set while the loop is busy, the next wait ends at once.</summary>
public sealed class WakeSignal(TimeProvider time)
{
    private volatile TaskCompletionSource signalled = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Set() => signalled.TrySetResult();

    /// <returns>True if the signal was set, and false if the time ran out.</returns>
    public async Task<bool> WaitAsync(TimeSpan atMost, CancellationToken cancellation)
    {
        await signalled.Task.WaitAsync(atMost, time, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        if (!signalled.Task.IsCompleted)
        {
            return false;
        }

        signalled = new(TaskCreationOptions.RunContinuationsAsynchronously);
        return true;
    }
}
