using TokenManager.Files.Retries;

namespace TokenManager.Client;

/// <summary>Waits that double from 50 ms to 5 s, with jitter so that shadows do not all come back at once.</summary>
internal sealed class BackOff(TimeProvider time)
{
    private int failures;

    public void Reset() => failures = 0;

    public Task WaitAsync(CancellationToken cancellation)
    {
        var ceiling = ExponentialBackoff.Delay(TimeSpan.FromMilliseconds(50), TimeSpan.FromSeconds(5), failures++);
        return Task.Delay(ceiling * (1 + Random.Shared.NextDouble()) / 2, time, cancellation);
    }
}
