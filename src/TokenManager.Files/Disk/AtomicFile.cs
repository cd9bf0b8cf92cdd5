using System.Text;

namespace TokenManager.Files.Disk;

/// <summary>Replaces a file so that a reader sees the old content or the new, and never a part.</summary>
public static class AtomicFile
{
    public const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static void Write(
        string path, string text, UnixFileMode mode = Private, bool durable = false, bool overwrite = true) =>
        Write(path, Encoding.UTF8.GetBytes(text), mode, durable, overwrite);

    /// <param name="mode">The file's exact mode, whatever the umask.</param>
    /// <param name="durable">Return only once the file and its name would survive a power cut.</param>
    /// <param name="overwrite">If false, an existing file stays and an <see cref="IOException"/> is thrown.</param>
    public static void Write(
        string path, ReadOnlySpan<byte> content, UnixFileMode mode = Private, bool durable = false, bool overwrite = true)
    {
        // A hidden name, which programs that scan the folder pass over, and which fits however long the target's name is.
        var temporary = Path.Join(Path.GetDirectoryName(Path.GetFullPath(path)) ?? "/", $".{Guid.NewGuid():N}.tmp");
        using var file = new PendingFile(path, temporary, owner: null, mode);
        file.Write(content);
        file.Publish(overwrite, durable);
    }
}
