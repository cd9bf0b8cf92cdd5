namespace TokenManager.HTCondor;

/// <summary>Something that a loop does only now and then. It is first due one period from now.</summary>
internal sealed class IntervalTimer(TimeSpan length, TimeProvider time)
{
    private long since = time.GetTimestamp();
    private TimeSpan? instead;

    /// <summary>If it is due, says so and starts the next period.</summary>
    public bool TakeDue()
    {
        if (time.GetElapsedTime(since) < (instead ?? length))
        {
            return false;
        }

        (since, instead) = (time.GetTimestamp(), null);
        return true;
    }

    public void DueIn(TimeSpan wait) => (since, instead) = (time.GetTimestamp(), wait);
}
