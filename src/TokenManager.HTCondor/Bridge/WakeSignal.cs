namespace TokenManager.HTCondor;

/// <summary>Cuts one loop's pause short. A ring while the loop is busy cuts its next pause short.</summary>
internal sealed class WakeSignal(TimeProvider time)
{
    private volatile TaskCompletionSource signalled = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Set() => signalled.TrySetResult();

    /// <returns>True if it rang.</returns>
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
