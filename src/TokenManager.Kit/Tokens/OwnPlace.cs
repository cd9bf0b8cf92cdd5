namespace TokenManager.Kit.Tokens;

/// <summary>Checks for token files in folders that other accounts can write to, such as /tmp.</summary>
public static class OwnPlace
{
    /// <summary>
    /// What a token file holds where there is no token. With an empty file, clients would go on to the user's own.
    /// </summary>
    public const string NoToken = "no-token";

    /// <summary>Refuses a file or a link that another account has put at this path.</summary>
    public static void RequireOwnOrAbsent(string path)
    {
        if (FileStatus.Of(path, followLink: false) is { } found && (found.Uid != Libc.geteuid() || found.IsDirectory))
        {
            throw new BadInputException(
                found.IsDirectory ? $"{path} is a folder" : $"{path} belongs to another account, so no token is put there",
                "choose another file with --out, and set BEARER_TOKEN_FILE to it");
        }
    }

    /// <summary>Makes a private folder again if it has gone, and refuses one that another account has made meanwhile.</summary>
    public static void RequirePrivateFolder(string folder)
    {
        Directory.CreateDirectory(folder, AtomicFile.Private | UnixFileMode.UserExecute);
        if (FileStatus.Of(folder, followLink: false) is not { IsDirectory: true, IsPrivate: true } made
            || made.Uid != Libc.geteuid())
        {
            throw new IOException($"{folder} is no longer this account's private folder");
        }
    }
}
