namespace TokenManager.Daemon.Platform;

/// <summary>
/// Keeps callers' connections, on both listeners together, from taking the last descriptors. Without one no issuer can be
/// called, and the runtime can neither start a thread nor load its own code.
/// </summary>
internal sealed class Descriptors
{
    private const int Reserved = 512;

    private readonly long limit = Libc.OpenFileLimit();
    private int connections;

    /// <summary>Counts a connection that opens, or with -1 one that has closed.</summary>
    /// <returns>By how many there are too many.</returns>
    public long Add(int change) => Interlocked.Add(ref connections, change) - Math.Max(limit - Reserved, limit / 2);
}
