namespace TokenManager.Files.Disk;

/// <summary>Reads a file or a pipe as text with \n line ends. Every failure is a <see cref="BadInputException"/>.</summary>
public static class TextFile
{
    public const int DefaultLimit = 1024 * 1024;

    /// <param name="limit">The most bytes to accept.</param>
    public static string Read(string path, int limit = DefaultLimit)
    {
        using var stream = Open(path);
        return Read(stream, path, limit);
    }

    /// <param name="name">What messages call the stream.</param>
    public static string Read(Stream stream, string name, int limit = DefaultLimit) =>
        TextDecoder.Decode(ReadBytes(stream, name, limit), name);

    private static byte[] ReadBytes(Stream stream, string name, int limit)
    {
        using var all = new MemoryStream();
        var chunk = new byte[16 * 1024];
        try
        {
            // A pipe or a device has no length to ask for, so count while reading.
            for (int count; all.Length <= limit && (count = stream.Read(chunk)) > 0;)
            {
                all.Write(chunk, 0, count);
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new BadInputException($"cannot read {name}: {e.Message}", "name a file or a pipe that can be read");
        }

        return all.Length <= limit
            ? all.ToArray()
            : throw new BadInputException($"{name} is larger than the limit of {Size(limit)}", "check that it is the right file");
    }

    internal static FileStream Open(string path)
    {
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw e switch
            {
                ArgumentException => new BadInputException("a file's name is empty or holds a zero byte", "name a file"),
                FileNotFoundException or DirectoryNotFoundException =>
                    new BadInputException($"{path} does not exist", "check the path, or create the file"),
                _ when Directory.Exists(path) => new BadInputException($"{path} is a folder", "name a file in it"),
                UnauthorizedAccessException => new BadInputException(
                    $"the account {Environment.UserName} has no permission to read {path}",
                    $"check the owner and mode of the file and its folders: namei -l {Printable.ShellWord(path)}"),
                _ => new BadInputException($"cannot read {path}: {e.Message}", "name a file or a pipe that can be read"),
            };
        }
    }

    private static string Size(int bytes) =>
        bytes % (1024 * 1024) == 0 ? $"{bytes >> 20} MiB" : bytes % 1024 == 0 ? $"{bytes >> 10} KiB" : $"{bytes} bytes";
}
