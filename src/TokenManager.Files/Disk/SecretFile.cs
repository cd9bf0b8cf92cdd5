namespace TokenManager.Files.Disk;

/// <summary>Reads a secret from a private file or a pipe. No message quotes the content.</summary>
public static class SecretFile
{
    public const int DefaultLimit = 64 * 1024;

    private const int GroupAndOthers = 0b000_111_111;

    /// <summary>The text without the blanks around it, and never empty.</summary>
    /// <param name="limit">The most bytes to accept.</param>
    public static string Read(string path, int limit = DefaultLimit)
    {
        using var stream = OpenPrivate(path);
        return Read(stream, path, limit);
    }

    public static string Read(Stream stream, string name, int limit = DefaultLimit) =>
        TextFile.Read(stream, name, limit).Trim() is { Length: > 0 } secret
            ? secret
            : throw new BadInputException($"{name} is empty", "put the secret in it, and nothing else");

    private static FileStream OpenPrivate(string path)
    {
        var stream = TextFile.Open(path);

        // The mode is read from the open handle, so the file cannot be swapped between the check and the read.
        var mode = (int)File.GetUnixFileMode(stream.SafeFileHandle);
        if ((mode & GroupAndOthers) == 0
            || PosixFile.Status(stream.SafeFileHandle) is { IsRegular: false }
            || ConfiguredPath.IsSystemdCredential(path))
        {
            return stream;
        }

        stream.Dispose();
        throw new BadInputException(
            $"{path} holds a secret, but its mode {Convert.ToString(mode, 8).PadLeft(4, '0')} opens it to other accounts",
            $"run: chmod 600 {Printable.ShellWord(path.StartsWith('-') ? $"./{path}" : path)}");
    }
}
