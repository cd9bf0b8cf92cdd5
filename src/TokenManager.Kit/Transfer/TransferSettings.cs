namespace TokenManager.Kit.Transfer;

/// <param name="RetryRemedy">How the user starts a failed transfer again, for messages.</param>
public sealed record TransferSettings(string RetryRemedy)
{
    /// <summary>How long to go on retrying past the usual number of attempts, given the time of the first failure.</summary>
    public Func<DateTimeOffset, TimeSpan> RetryFor { get; init; } = _ => TimeSpan.Zero;

    /// <summary>The site's federations, for URLs that have no token to name theirs.</summary>
    public IReadOnlyList<Storage> Federations { get; init; } = [];

    public bool MovesDirectories { get; init; }
}

/// <summary>How far the transfers have come. Many threads add to it.</summary>
public sealed class TransferProgress
{
    private long bytes;
    private long knownBytes;
    private long files;

    public long Bytes => Volatile.Read(ref bytes);

    /// <summary>The sizes of the files that have been begun.</summary>
    public long KnownBytes => Volatile.Read(ref knownBytes);

    public long Files => Volatile.Read(ref files);

    internal void Moved(long count) => Interlocked.Add(ref bytes, count);

    internal void Expect(long size) => Interlocked.Add(ref knownBytes, size);

    internal void Finished() => Interlocked.Increment(ref files);
}
