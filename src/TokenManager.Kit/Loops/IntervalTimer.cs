namespace TokenManager.Kit.Loops;

/// <summary>A timer that a loop polls, for work that it does only now and then. It is first due after one interval.</summary>
public sealed class IntervalTimer(TimeSpan length, TimeProvider time)
{
    private long since = time.GetTimestamp();
    private TimeSpan? overridden;

    /// <summary>True if the interval has passed, in which case the next one starts.</summary>
    public bool TakeDue()
    {
        if (time.GetElapsedTime(since) < (overridden ?? length))
        {
            return false;
        }

        (since, overridden) = (time.GetTimestamp(), null);
        return true;
    }

    public void DueIn(TimeSpan wait) => (since, overridden) = (time.GetTimestamp(), wait);
}
