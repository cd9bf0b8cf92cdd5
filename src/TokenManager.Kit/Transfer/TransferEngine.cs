using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace TokenManager.Kit.Transfer;

/// <summary>Moves files and directories between this host and storage, several at once, over kept connections.</summary>
public sealed class TransferEngine(TransferTokens tokens, TransferSettings settings, TimeProvider time) : IDisposable
{
    private const int AtOnce = 8, MaxDepth = 64;

    private readonly Retrier retrier = new(tokens, settings, time);
    private readonly XrdCopy xrdcp = new(tokens, settings, time);
    private readonly Checksums checksums = new();

    public TransferProgress Progress { get; } = new();

    /// <summary>Stops at the first failure, since input is of no use unless it is all there.</summary>
    public async Task DownloadAsync(IEnumerable<(string Url, string Path)> wanted, CancellationToken cancellation)
    {
        // Each round takes one level of directories, so that the next level's files are all known and run in parallel.
        for (var level = wanted.Select(Item.Of).ToList(); level.Count > 0;)
        {
            var next = new ConcurrentQueue<Item>();
            await Parallel.ForEachAsync(level, Limited(cancellation), async (item, stopped) =>
                (await DownloadAsync(item, stopped)).ForEach(next.Enqueue));
            level = [.. next];
        }
    }

    /// <summary>
    /// Sends as much as it can, and then reports the first failure. A file whose URL ends in a slash keeps its name.
    /// </summary>
    public async Task UploadAsync(IEnumerable<(string Url, string Path)> wanted, CancellationToken cancellation)
    {
        ExceptionDispatchInfo? first = null;
        await Parallel.ForEachAsync(wanted.Select(Item.Of).SelectMany(FilesIn), Limited(cancellation), async (item, stopped) =>
        {
            try
            {
                await UploadAsync(item, stopped);
            }
            catch (Exception e) when (Failure.Of(e) is not null)
            {
                Interlocked.CompareExchange(ref first, ExceptionDispatchInfo.Capture(e), null);
            }
        });
        first?.Throw();
    }

    public void Dispose() => retrier.Dispose();

    private static ParallelOptions Limited(CancellationToken cancellation) =>
        new() { MaxDegreeOfParallelism = AtOnce, CancellationToken = cancellation };

    // A link to a directory is followed only where the user named it. Within a tree it could lead in a circle.
    private IEnumerable<Item> FilesIn(Item item) => !Directory.Exists(item.Path) || !settings.MovesDirectories
        ? [item.Url.IsDirectory() ? item with { Url = item.Url.Child(Path.GetFileName(item.Path)) } : item]
        : Directory.GetFileSystemEntries(item.Path).Select(entry => item.Child(Path.GetFileName(entry)))
            .SelectMany(child => new FileInfo(child.Path).LinkTarget is null ? FilesIn(child) : [child])
            .DefaultIfEmpty(item with { Url = item.Url.AsDirectory() });

    /// <returns>What the item holds, if it is a directory.</returns>
    private async Task<List<Item>> DownloadAsync(Item item, CancellationToken cancellation)
    {
        var entries = await (item.Url.Scheme == "root" ? ByXrdcpAsync(item, cancellation) : ByHttpAsync(item, cancellation));
        if (entries is null)
        {
            Progress.Finished();
            return [];
        }

        Directory.CreateDirectory(item.Path);
        return entries.ConvertAll(entry => item.Child(entry.Name) is var child && entry.IsDirectory
            ? child with { Url = child.Url.AsDirectory() }
            : child with { IsKnownFile = true });
    }

    /// <returns>Null if the item was a file, which is now here; else the directory's entries.</returns>
    private async Task<List<(string Name, bool IsDirectory)>?> ByHttpAsync(Item item, CancellationToken cancellation)
    {
        var (url, query) = (item.Url, item.Query);
        using (var download = new Download(item.Path, checksums, Progress))
        {
            if (!url.IsDirectory() && !query.Contains("recursive", StringComparison.Ordinal)
                && await retrier.RunAsync(url, query, HttpMethod.Get, download.TryAsync, () => download.Received, cancellation))
            {
                return null;
            }
        }

        RefuseUnwantedDirectory(url);
        return await retrier.RunAsync(url.AsDirectory(), "", new HttpMethod("PROPFIND"), WebDav.ListAsync, () => 0, cancellation);
    }

    /// <inheritdoc cref="ByHttpAsync"/>
    private async Task<List<(string Name, bool IsDirectory)>?> ByXrdcpAsync(Item item, CancellationToken cancellation)
    {
        if (!item.IsKnownFile && await xrdcp.ListAsync(item.Url, item.InsistsOnTls, cancellation) is { } entries)
        {
            RefuseUnwantedDirectory(item.Url);
            return entries;
        }

        await xrdcp.DownloadAsync(item.Url, item.InsistsOnTls, item.Path, cancellation);
        return null;
    }

    private void RefuseUnwantedDirectory(DataUrl url)
    {
        if (!settings.MovesDirectories || url.Path.Depth >= MaxDepth)
        {
            var problem = settings.MovesDirectories ? $"lies {MaxDepth} deep" : "only files can be fetched";
            throw new BadInputException(
                $"{url.Path} at {url.Authority} is a folder, and {problem}", "name each file that the job needs");
        }
    }

    private async Task UploadAsync(Item item, CancellationToken cancellation)
    {
        if (item.Url.IsDirectory())
        {
            // An empty directory holds no work, so a server that will not make one fails nothing.
            _ = item.Url.Scheme != "root" && await retrier.RunAsync(
                item.Url, "", HttpMethod.Put, attempt => WebDav.MakeDirectoryAsync(attempt, attempt.Url), () => 0, cancellation);
            return;
        }

        if (FileStatus.Of(item.Path) is not { IsRegular: true, Size: var size })
        {
            throw new RefusedException(
                Reason.Unspecified,
                Path.Exists(item.Path)
                    ? $"{item.Path} is not a plain file, so it is not sent"
                    : $"the job did not write {item.Path}",
                $"check what the job leaves there, and {settings.RetryRemedy}");
        }

        Progress.Expect(size);
        if (item.Url.Scheme == "root")
        {
            await xrdcp.UploadAsync(item.Path, item.Url, item.InsistsOnTls, cancellation);
            Progress.Moved(size);
        }
        else
        {
            using var file = new FileStream(item.Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
            var upload = new Upload(file, checksums, Progress);
            await retrier.RunAsync(item.Url, item.Query, HttpMethod.Put, upload.TryAsync, () => 0, cancellation);
        }

        Progress.Finished();
    }

    /// <param name="Url">Requests go to the normalised URL, which is the one that the token was chosen for.</param>
    /// <param name="Query">Empty, or with its question mark.</param>
    private sealed record Item(DataUrl Url, string Query, string Path, bool InsistsOnTls)
    {
        public bool IsKnownFile { get; init; }

        public static Item Of((string Url, string Path) named) => new(
            DataUrl.Parse(named.Url),
            named.Url.Split('#')[0].Split('?', 2) is [_, var query] ? $"?{query}" : "",
            named.Path,
            named.Url.Split(':')[0].EndsWith("s", StringComparison.OrdinalIgnoreCase));

        public Item Child(string name) => this with { Url = Url.Child(name), Query = "", Path = System.IO.Path.Join(Path, name) };
    }
}
