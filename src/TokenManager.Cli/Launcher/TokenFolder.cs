namespace TokenManager.Cli.Launcher;

/// <summary>One phase's token files, in a private folder that is deleted when the phase ends.</summary>
internal sealed class TokenFolder : IDisposable
{
    private readonly string folder = Create();

    public TokenFileKeeper Files =>
        field ??= new(Path.Join(folder, "token")) { BeforeWrite = _ => OwnPlace.RequirePrivateFolder(folder) };

    /// <summary>For a phase with no need. If BEARER_TOKEN_FILE were unset, clients would find the user's own token.</summary>
    public string WithoutToken()
    {
        Files.Write(new AccessToken { Value = OwnPlace.NoToken }, CStrings.Bytes(OwnPlace.NoToken));
        return Path.Join(folder, "token");
    }

    public void Dispose()
    {
        try
        {
            Directory.Delete(folder, recursive: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // The command's exit code matters more than this, and it may have removed the folder itself.
            if (Directory.Exists(folder))
            {
                Terminal.Warn($"cannot remove {folder}: {e.Message}", "remove it yourself: it holds access tokens");
            }
        }
    }

    // Not under XDG_RUNTIME_DIR, which is deleted at the user's last logout, while a job under nohup may still be running.
    private static string Create()
    {
        try
        {
            return Directory.CreateTempSubdirectory("tokenctl-").FullName;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new BadInputException(
                $"cannot make a folder for tokens in {Path.GetTempPath()}: {e.Message}", "set TMPDIR to a writable folder");
        }
    }
}
