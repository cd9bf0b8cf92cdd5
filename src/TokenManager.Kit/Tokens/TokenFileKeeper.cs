using System.Text;

namespace TokenManager.Kit.Tokens;

/// <summary>
/// Keeps token files up to date. A file is replaced by a rename, and only if its token is new or the file is missing.
/// </summary>
/// <param name="path">The file of the first need's token.</param>
public sealed class TokenFileKeeper(string path)
{
    private readonly Dictionary<string, string> written = [];
    private string? firstLabel;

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

    private bool Write(string file, AccessToken token, byte[] content)
    {
        if (written.GetValueOrDefault(file) == token.Value && File.Exists(file))
        {
            return false;
        }

        AtomicFile.Write(file, content);
        written[file] = token.Value;
        return true;
    }
}
