using TokenManager.SciTokens;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// Turns the names in URLs into names of files, and back. A parsed path has no dot segment and no hidden slash, so no
/// name can lead out of its folder.
/// </summary>
public static class LocalNames
{
    /// <exception cref="BadInputException">The URL's path is empty.</exception>
    public static string Of(DataUrl url) => url.Path.Components() is [.., var last]
        ? Uri.UnescapeDataString(last)
        : throw new BadInputException($"{url} names no file or directory", "add its path");

    /// <summary>A hidden name beside the file, which it has until it is whole.</summary>
    internal static string PartialOf(string path) =>
        Path.Join(Path.GetDirectoryName(Path.GetFullPath(path)), $".{Guid.NewGuid():N}.part");

    public static DataUrl Child(this DataUrl directory, string name) =>
        directory with { Path = ScopePath.Parse($"{directory.Path}/{Uri.EscapeDataString(name)}") };

    public static bool IsDirectory(this DataUrl url) => $"{url.Path}".EndsWith('/');

    public static DataUrl AsDirectory(this DataUrl url) => url with { Path = ScopePath.Parse($"{url.Path}/") };
}
