namespace TokenManager.Files.Disk;

/// <summary>Paths as a configuration file gives them.</summary>
public static class ConfiguredPath
{
    private const string Prefix = "credential:";

    private static string? CredentialsDirectory =>
        Environment.GetEnvironmentVariable("CREDENTIALS_DIRECTORY") is { Length: > 0 } folder ? Path.GetFullPath(folder) : null;

    /// <summary>
    /// The full path. A relative one starts at the configuration file's folder, and <c>credential:NAME</c> is systemd's.
    /// </summary>
    /// <exception cref="BadInputException">It is no path, or a credential outside systemd.</exception>
    public static string Resolve(string path, string configurationFile)
    {
        if (string.IsNullOrWhiteSpace(path) || path.Contains('\0'))
        {
            throw new BadInputException("the path is empty or holds a zero byte", "name a file");
        }

        if (!path.StartsWith(Prefix, StringComparison.OrdinalIgnoreCase))
        {
            return Path.GetFullPath(path, Path.GetDirectoryName(Path.GetFullPath(configurationFile)) ?? "/");
        }

        var name = path[Prefix.Length..].Trim();
        if (name is "" or "." or ".." || name.Contains('/'))
        {
            throw new BadInputException("credential: must be followed by a plain name", "use the name in LoadCredential=");
        }

        return CredentialsDirectory is { } folder
            ? Path.Join(folder, name)
            : throw new BadInputException(
                $"{Prefix}{Printable.Line(name, 60)} is a systemd credential, but CREDENTIALS_DIRECTORY is not set",
                "run under a unit with LoadCredential= or LoadCredentialEncrypted= for it, or give the file's path");
    }

    // systemd grants access to its credentials by ACL, which shows in the mode as a group bit.
    internal static bool IsSystemdCredential(string path) =>
        CredentialsDirectory is { } folder
        && Path.GetFullPath(path).StartsWith(Path.TrimEndingDirectorySeparator(folder) + "/", StringComparison.Ordinal);
}
