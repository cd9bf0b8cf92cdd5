namespace TokenManager.Core.Issuers;

/// <summary>Whether a caller waits for a piece of work. A renewal becomes urgent when a caller joins it.</summary>
internal sealed class CallPriority
{
    private readonly TaskCompletionSource raised = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public static CallPriority CallerWaits { get; } = new CallPriority().Raise();

    public Task Raised => raised.Task;

    public bool IsRaised => raised.Task.IsCompleted;

    public CallPriority Raise()
    {
        raised.TrySetResult();
        return this;
    }
}
