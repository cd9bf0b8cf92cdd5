namespace TokenManager.Core;

/// <summary>Whether a caller waits for a piece of work. A renewal becomes urgent when a caller joins it.</summary>
internal sealed class Urgency
{
    private readonly TaskCompletionSource raised = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public static Urgency CallerWaits { get; } = new Urgency().Raise();

    public Task Raised => raised.Task;

    public bool IsRaised => raised.Task.IsCompleted;

    public Urgency Raise()
    {
        raised.TrySetResult();
        return this;
    }
}
