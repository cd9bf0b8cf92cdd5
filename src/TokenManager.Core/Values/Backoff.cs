namespace TokenManager.Core.Values;

/// <summary>
/// Exponential back-off: a pause that doubles with each failure in a row, up to half a minute. The default is none.
/// </summary>
internal readonly record struct Backoff(int Failures, TimeSpan Until)
{
    private static readonly TimeSpan First = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan Longest = TimeSpan.FromSeconds(30);

    /// <summary>Calls that fail side by side count once.</summary>
    public Backoff After(TimeSpan now) => now < Until
        ? this
        : new(Failures + 1, now + Spans.Jitter(ExponentialBackoff.Delay(First, Longest, Failures), 0.7, 1));
}
