using System.Text;

namespace TokenManager.Files;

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
        var folder = Path.GetDirectoryName(Path.GetFullPath(path)) ?? "/";
        var temporary = Path.Join(folder, $".{Guid.NewGuid():N}.tmp");
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            UnixCreateMode = Private,
            BufferSize = 0,
        };
        var stream = new FileStream(temporary, options);
        try
        {
            using (stream)
            {
                stream.Write(content);
                File.SetUnixFileMode(stream.SafeFileHandle, mode);
                stream.Flush(flushToDisk: durable);
            }

            File.Move(temporary, path, overwrite);
        }
        catch
        {
            File.Delete(temporary);
            throw;
        }

        if (durable)
        {
            Posix.SyncFolder(folder);
        }
    }
}
