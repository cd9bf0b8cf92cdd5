namespace TokenManager.Files.Retries;

#if RELEASED_LIBRARY
internal
#else
public
#endif
static class ExponentialBackoff
{
    /// <summary>The first pause, doubled for each earlier failure in a row, and capped at the longest.</summary>
    public static TimeSpan Delay(TimeSpan first, TimeSpan longest, int earlierFailures) =>
        Math.ScaleB(first.Ticks, earlierFailures) is var ticks && ticks < longest.Ticks ? new((long)ticks) : longest;
}
