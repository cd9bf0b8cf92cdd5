using System.Text;

namespace TokenManager.Kit.Tokens;

/// <summary>
/// Keeps token files up to date. A file is replaced by a rename, and only if its token is new or the file is missing.
/// </summary>
/// <param name="path">The file of the first need's token.</param>
public sealed class TokenFileKeeper(string path)
{
    private readonly Lock gate = new();
    private readonly Dictionary<string, (string Token, byte[] Content)> written = [];
    private string? firstLabel;

    /// <summary>Called with a file's path before each write, to make its folder or to refuse the place.</summary>
    public Action<string>? BeforeWrite { get; init; }

    /// <summary>The first need's file, or null until <see cref="WritePhase"/> has written it.</summary>
    public string? FirstPath => firstLabel is null ? null : path;

    /// <summary>Writes each need's token to PATH-LABEL, and the first need's also to PATH.</summary>
    /// <param name="complete">False if some needs have no token, so that the first token may not be the first need's.</param>
    public void WritePhase(IReadOnlyList<AccessToken> tokens, bool complete = true)
    {
        firstLabel ??= complete && tokens is [var first, ..] ? first.Label : null;
        foreach (var token in tokens)
        {
            var content = Encoding.UTF8.GetBytes(token.Value);
            Write($"{path}-{Path.GetFileName(token.Label)}", token, content);
            if (token.Label == firstLabel)
            {
                Write(path, token, content);
            }
        }
    }

    /// <summary>Writes one token to PATH, in a format of the caller's.</summary>
    /// <returns>False if the file had this token already.</returns>
    public bool Write(AccessToken token, byte[] content) => Write(path, token, content);

    /// <summary>Writes again each file that has gone or been emptied, as by a job that cleans /tmp.</summary>
    public void RestoreMissing()
    {
        using var _ = gate.EnterScope();
        foreach (var (file, (_, content)) in written.Where(entry => !IsInPlace(entry.Key)))
        {
            Replace(file, content);
        }
    }

    /// <summary>Calls <see cref="RestoreMissing"/> every two seconds, until it is cancelled.</summary>
    public async Task KeepInPlaceAsync(TimeProvider time, CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(2), time);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            try
            {
                RestoreMissing();
            }
            catch (Exception e) when (Failure.Of(e) is not null)
            {
                // The folder may come back, as /run/user does at the next login.
            }
        }
    }

    private static bool IsInPlace(string file) => FileStatus.Of(file, followLink: false) is { IsRegular: true, Size: > 0 };

    private bool Write(string file, AccessToken token, byte[] content)
    {
        using var _ = gate.EnterScope();
        if (written.GetValueOrDefault(file).Token == token.Value && IsInPlace(file))
        {
            return false;
        }

        // Noted first, so that RestoreMissing never puts an older token back.
        written[file] = ("", content);
        Replace(file, content);
        written[file] = (token.Value, content);
        return true;
    }

    private void Replace(string file, byte[] content)
    {
        BeforeWrite?.Invoke(file);
        AtomicFile.Write(file, content);
    }
}
