namespace TokenManager.HTCondor;

/// <summary>Cuts one loop's pause short. A ring while the loop is busy cuts its next pause short.</summary>
internal sealed class Bell(TimeProvider time)
{
    private volatile TaskCompletionSource rung = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Ring() => rung.TrySetResult();

    /// <returns>True if it rang.</returns>
    public async Task<bool> PauseAsync(TimeSpan atMost, CancellationToken cancellation)
    {
        await rung.Task.WaitAsync(atMost, time, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        if (!rung.Task.IsCompleted)
        {
            return false;
        }

        rung = new(TaskCreationOptions.RunContinuationsAsynchronously);
        return true;
    }
}
