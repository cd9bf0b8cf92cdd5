using System.Collections.Concurrent;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Urls;

/// <summary>
/// Remembers a director's answers. A namespace may lie inside another, so an answer stands only for its own folder, or for all
/// that is three components below its namespace. While the director is away, any answer for the namespace is used.
/// </summary>
internal sealed class DirectorCache(Director director, TimeProvider time) : IDisposable
{
    private const int MaxEntries = 10_000;
    private const int SameNamespaceBelow = 3;
    private static readonly TimeSpan Life = TimeSpan.FromMinutes(30);
    private static readonly TimeSpan PauseAfterOutage = TimeSpan.FromSeconds(10);

    private readonly ConcurrentDictionary<ScopePath, (DirectorAnswer Answer, long At)> byFolder = [];
    private readonly ConcurrentDictionary<ScopePath, DirectorAnswer> byNamespace = [];
    private volatile Outage? outage;

    public async Task<Result<DirectorAnswer>> FindAsync(ScopePath path, bool writes, CancellationToken cancellation)
    {
        var (folder, known) = (path.Folder(), NearestKnown(path));
        if (known is not null && byFolder.TryGetValue(KeyOf(folder, known), out var cached)
            && cached.Answer.Namespace == known.Namespace && time.GetElapsedTime(cached.At) < Life)
        {
            return cached.Answer;
        }

        var isResting = outage is { } last && time.GetElapsedTime(last.At) < PauseAfterOutage;
        var found = isResting ? outage!.Cause : await director.AskAsync(path, writes, cancellation);
        if (found.Ok(out var answer, out var refusal))
        {
            Remember(folder, answer);
            return answer;
        }

        outage = refusal.IsTransient && !isResting ? new Outage(refusal, time.GetTimestamp()) : outage;
        return refusal.IsTransient && known is not null ? known : refusal;
    }

    public void Dispose() => director.Dispose();

    private static ScopePath KeyOf(ScopePath folder, DirectorAnswer answer) =>
        folder.CutTo(answer.Namespace.Depth + SameNamespaceBelow);

    private DirectorAnswer? NearestKnown(ScopePath path) => Enumerable.Range(0, path.Depth + 1).Reverse()
        .Select(depth => byNamespace.GetValueOrDefault(path.CutTo(depth))).FirstOrDefault(answer => answer is not null);

    private void Remember(ScopePath folder, DirectorAnswer answer)
    {
        if (byFolder.Count >= MaxEntries)
        {
            byFolder.Clear();
        }

        if (byNamespace.Count >= MaxEntries)
        {
            byNamespace.Clear();
        }

        // A namespace that the director has dropped must not hide the one that holds the folder now.
        for (var depth = answer.Namespace.Depth + 1; depth <= folder.Depth; depth++)
        {
            byNamespace.TryRemove(folder.CutTo(depth), out _);
        }

        byNamespace[answer.Namespace] = answer;
        byFolder[KeyOf(folder, answer)] = (answer, time.GetTimestamp());
    }

    private sealed record Outage(Refusal Cause, long At);
}
