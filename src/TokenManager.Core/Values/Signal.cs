namespace TokenManager.Core.Values;

/// <summary>Wakes whoever waits for the next change. Nothing is queued, so a waiter that falls behind costs nothing.</summary>
internal struct Signal
{
    private TaskCompletionSource? next;

    /// <summary>Take this before reading the state that it stands for, or a change in between is missed.</summary>
    public Task Next()
    {
        if (Volatile.Read(ref next) is { } waiting)
        {
            return waiting.Task;
        }

        var created = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        return (Interlocked.CompareExchange(ref next, created, null) ?? created).Task;
    }

    public void Raise() => Interlocked.Exchange(ref next, null)?.SetResult();
}
