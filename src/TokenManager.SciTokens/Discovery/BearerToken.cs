using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Text.Json;

namespace TokenManager.SciTokens;

/// <summary>A token found by WLCG Bearer Token Discovery. It prints where it came from, never its value.</summary>
public sealed class BearerToken
{
    /// <summary>The most characters in a token.</summary>
    public const int MaxLength = 64 * 1024;

    // The six white-space characters that the specification names. Trim() alone would remove others too.
    private static readonly char[] Blanks = [' ', '\f', '\n', '\r', '\t', '\v'];

    private static readonly SearchValues<char> Alphabet =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~+/");

    private readonly string value;

    private BearerToken(string value, string source) => (this.value, Source) = (value, source);

    /// <summary>Where the token was found: <c>BEARER_TOKEN</c>, or the path of a file.</summary>
    public string Source { get; }

    /// <summary>
    /// Looks in <c>BEARER_TOKEN</c>, the file named by <c>BEARER_TOKEN_FILE</c>, <c>$XDG_RUNTIME_DIR/bt_uID</c> and
    /// <c>/tmp/bt_uID</c>, in that order. Call it for each request: the file is replaced when the token is renewed.
    /// A file may hold the bare token, or JSON as <see cref="Unwrap"/> takes it.
    /// </summary>
    /// <param name="problem">Why there is no token. It never quotes what was found.</param>
    public static bool TryDiscover([NotNullWhen(true)] out BearerToken? token, [NotNullWhen(false)] out string? problem) =>
        TryDiscover(Environment.GetEnvironmentVariable, TokenFiles.EffectiveUserId, out token, out problem);

    /// <summary>Looks on behalf of another process, given its environment and effective user id.</summary>
    /// <param name="userId">Null leaves out the two places that are named for a user.</param>
    public static bool TryDiscover(
        Func<string, string?> environment,
        uint? userId,
        [NotNullWhen(true)] out BearerToken? token,
        [NotNullWhen(false)] out string? problem) =>
        TryDiscover(environment, userId, TokenFiles.Open, out token, out problem);

    /// <summary>Looks on behalf of a process that sees other files than this one does, such as one in a container.</summary>
    public static bool TryDiscover(
        Func<string, string?> environment,
        uint? userId,
        OpenTokenFile open,
        [NotNullWhen(true)] out BearerToken? token,
        [NotNullWhen(false)] out string? problem)
    {
        token = null;
        var source = "BEARER_TOKEN";
        var text = environment(source)?.Trim(Blanks) ?? "";
        var files = Files(environment, userId).ToList();
        foreach (var (path, owner) in files.TakeWhile(_ => text == ""))
        {
            source = path;
            if (!TryRead(open, path, owner, out text, out problem))
            {
                return false;
            }
        }

        problem = text switch
        {
            "" => $"there is no token in {string.Join(" or ", files.Select(f => f.Path).Prepend("BEARER_TOKEN"))}",
            { Length: > MaxLength } => $"{source} has more than {MaxLength} characters, which is too long for a token",
            _ when !IsWellFormed(text) => $"{source} does not hold a bearer token: it must hold one token and nothing else",
            _ => null,
        };
        token = problem is null ? new BearerToken(text, source) : null;
        return token is not null;
    }

    /// <summary>True if the text can follow <c>Bearer</c> in an Authorization header (RFC 6750 section 2.1).</summary>
    public static bool IsWellFormed(ReadOnlySpan<char> text) =>
        text.TrimEnd('=') is { IsEmpty: false } body && !body.ContainsAnyExcept(Alphabet);

    /// <summary>
    /// The <c>access_token</c> of a JSON token response, which is how HTCondor writes a job's token files. Any other text, such
    /// as a bare token, is returned as it is.
    /// </summary>
    public static string Unwrap(string text)
    {
        if (!text.StartsWith('{'))
        {
            return text;
        }

        try
        {
            using var response = JsonDocument.Parse(text);
            return response.RootElement.TryGetProperty("access_token", out var token) && token.GetString() is [_, ..] value
                ? value
                : text;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            return text;
        }
    }

    /// <summary>The token itself.</summary>
    public string Reveal() => value;

    public override string ToString() => $"<bearer token from {Source}>";

    // The owner is checked only for the default paths, not for a file that the user named.
    private static IEnumerable<(string Path, uint? Owner)> Files(Func<string, string?> environment, uint? userId)
    {
        // If the named file is missing, fail. Falling back could pick up another, broader token.
        if (environment("BEARER_TOKEN_FILE") is { Length: > 0 } named)
        {
            yield return (named, null);
        }

        if (userId is not null)
        {
            if (environment("XDG_RUNTIME_DIR") is { Length: > 0 } runtime)
            {
                yield return (Path.Join(runtime, $"bt_u{userId}"), userId);
            }

            yield return ($"/tmp/bt_u{userId}", userId);
        }
    }

    private static bool TryRead(
        OpenTokenFile open, string path, uint? owner, out string text, [NotNullWhen(false)] out string? problem)
    {
        (text, problem) = ("", null);
        try
        {
            using var reader = new StreamReader(open(path, owner), detectEncodingFromByteOrderMarks: true);
            var buffer = new char[MaxLength + 1];
            var read = new string(buffer, 0, reader.ReadBlock(buffer));
            text = read.Length > MaxLength ? read : Unwrap(read.Trim(Blanks));
        }
        catch (IOException e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            problem = owner is null ? $"BEARER_TOKEN_FILE names {path}, which does not exist" : null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            problem = $"cannot read a token from {path}: {e.Message}";
        }

        return problem is null;
    }
}
