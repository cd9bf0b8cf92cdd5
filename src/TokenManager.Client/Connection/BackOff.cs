namespace TokenManager.Client;

/// <summary>Waits that double from 50 ms to 5 s, with jitter so that shadows do not all come back at once.</summary>
internal sealed class BackOff(TimeProvider time)
{
    private int failures;

    public void Reset() => failures = 0;

    public Task WaitAsync(CancellationToken cancellation)
    {
        var ceiling = Math.Min(5000, 50 << Math.Min(failures++, 7));
        return Task.Delay(TimeSpan.FromMilliseconds(Random.Shared.Next(ceiling / 2, ceiling)), time, cancellation);
    }
}
