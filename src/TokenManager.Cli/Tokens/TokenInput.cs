using TokenManager.SciTokens;

namespace TokenManager.Cli.Tokens;

/// <summary>One token from a file, or from standard input for "-". No message quotes it.</summary>
internal static class TokenInput
{
    private const int MaxLength = 64 * 1024;

    // Room for the longest token in UTF-32, with a byte order mark and blank lines.
    private const int MaxBytes = 5 * MaxLength;

    /// <summary>The file may also hold a JSON token response, as a job's token files do under HTCondor.</summary>
    public static string ReadAccessToken(string path, bool mustBePrivate) => Read(path, mustBePrivate, BearerToken.Unwrap);

    public static string Read(string path, bool mustBePrivate) => Read(path, mustBePrivate, text => text);

    private static string Read(string path, bool mustBePrivate, Func<string, string> unwrap)
    {
        if (LooksLikeAToken(path) && !Path.Exists(path))
        {
            throw new BadInputException(
                "there is no such file, and its name looks like a token; other accounts can see a command line",
                "name a file that holds the token, or give - and pipe it in");
        }

        var name = path == "-" ? "standard input" : path;
        var token = path == "-" && Terminal.IsInteractive ? SecretPrompt.Read("Paste the token, which is not shown:")
            : path == "-" ? SecretFile.Read(Terminal.In, name, MaxBytes)
            : mustBePrivate ? SecretFile.Read(path, MaxBytes)
            : TextFile.Read(path, MaxBytes).Trim();
        token = unwrap(token);
        var fault = token switch
        {
            "" => "is empty",
            { Length: > MaxLength } => "holds more than 64 KiB, which is the limit for a token",
            ['{', ..] => "holds JSON, not a bare token",
            ['"' or '\'' or '\u201c' or '\u2018', ..] => "has quotes around the token",
            _ when token.Contains('\n') => "has a line break inside the token, or more than one token",
            _ when token.AsSpan().ContainsAnyExceptInRange('!', '~') => "has a space or a special character inside the token",
            _ => null,
        };
        return fault is null ? token : throw new BadInputException($"{name} {fault}", "give just the token, on one line");
    }

    private static bool LooksLikeAToken(string path) =>
        path.StartsWith("eyJ", StringComparison.Ordinal)
        || path.Split('/').Any(part => part.Length >= 32 && part.Any(char.IsAsciiDigit));
}
