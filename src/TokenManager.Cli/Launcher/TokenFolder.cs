namespace TokenManager.Cli;

/// <summary>One phase's token files, in a private folder that goes when the phase does.</summary>
internal sealed class TokenFolder : IDisposable
{
    private readonly string folder = Create();
    private readonly Dictionary<string, string> written = [];
    private string? firstLabel;

    /// <summary>The first need's file. Each need also has this path followed by -LABEL.</summary>
    public string TokenPath => Path.Join(folder, "token");

    public bool IsEmpty => firstLabel is null;

    /// <param name="complete">False if some needs have no token, so that the first token may not be the first need's.</param>
    public void Write(IReadOnlyList<AccessToken> tokens, bool complete)
    {
        firstLabel ??= complete && tokens is [var first, ..] ? first.Label : null;
        foreach (var token in tokens)
        {
            Write($"{TokenPath}-{token.Label}", token.Value);
            if (token.Label == firstLabel)
            {
                Write(TokenPath, token.Value);
            }
        }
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

    // Not under XDG_RUNTIME_DIR, which goes at the user's last logout while a job under nohup runs on.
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

    private void Write(string path, string token)
    {
        if (written.GetValueOrDefault(path) != token || !File.Exists(path))
        {
            AtomicFile.Write(path, token);
            written[path] = token;
        }
    }
}
