namespace TokenManager.Daemon.Sweeps;

/// <summary>
/// Gives memory back once a burst, such as a large submission, is over. The collector acts only when more is allocated, so a
/// daemon that has gone quiet would stay at its largest. Each trim stops the daemon for a time that grows with the heap.
/// </summary>
internal sealed class HeapTrimmer
{
    public static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    private const long Quiet = 16 << 20, Worthwhile = 24 << 20;

    private long allocated;
    private long afterTrim;

    public void Sweep()
    {
        var before = allocated;
        allocated = GC.GetTotalAllocatedBytes();
        var growth = GC.GetGCMemoryInfo().TotalCommittedBytes - afterTrim;
        afterTrim += Math.Min(growth, 0);
        if (allocated - before < Quiet && growth > Math.Max(Worthwhile, afterTrim / 4))
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive);
            afterTrim = GC.GetGCMemoryInfo().TotalCommittedBytes;
        }
    }
}
