using TokenManager.SciTokens;

namespace TokenManager.Files.Network;

/// <summary>Takes paths apart by whole components.</summary>
public static class ScopePaths
{
    public static string[] Components(this ScopePath path) => $"{path}".Split('/', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>The path's first components, at most so many, with no slash at the end.</summary>
    public static ScopePath CutTo(this ScopePath path, int depth) => Of(path.Components().Take(depth));

    /// <summary>The directory that holds a file. A path that ends in a slash is a directory itself.</summary>
    public static ScopePath Folder(this ScopePath path) => path.CutTo($"{path}".EndsWith('/') ? path.Depth : path.Depth - 1);

    /// <returns>What follows the directory; null if the path is not at or below it.</returns>
    public static ScopePath? RelativeTo(this ScopePath path, ScopePath directory) =>
        $"{directory}".TrimEnd('/') is var start && $"{path}/".StartsWith($"{start}/", StringComparison.Ordinal)
            ? ScopePath.Parse($"/{$"{path}"[start.Length..]}")
            : null;

    public static ScopePath CommonParent(IEnumerable<ScopePath> paths) => Of(paths.Select(Components)
        .Aggregate((common, next) => [.. common.TakeWhile((part, i) => i < next.Length && next[i] == part)]));

    private static ScopePath Of(IEnumerable<string> components) => ScopePath.Parse($"/{string.Join('/', components)}");
}
