using System.Globalization;
using System.Text;

namespace TokenManager.Files.Text;

/// <summary>Sanitises and quotes untrusted text, for a log, a terminal or a shell.</summary>
public static class Printable
{
    /// <summary>One line with no control or direction-changing character, cut with "..." after the limit.</summary>
    public static string Line(string text, int limit = int.MaxValue)
    {
        if (text.Length <= limit && !text.AsSpan().ContainsAnyExceptInRange(' ', '~'))
        {
            return text;
        }

        var line = new StringBuilder();
        var count = 0;
        foreach (var rune in text.EnumerateRunes())
        {
            if (count++ == limit)
            {
                return line.Append("...").ToString();
            }

            line.Append(Rune.GetUnicodeCategory(rune) switch
            {
                UnicodeCategory.Control when Rune.IsWhiteSpace(rune) => " ",
                UnicodeCategory.Control or UnicodeCategory.Format
                    or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator => "?",
                _ => rune.ToString(),
            });
        }

        return line.ToString();
    }

    /// <summary>A <see cref="Line"/> that is short enough to stand inside a message.</summary>
    public static string Excerpt(string text) => Line(text, 200);

    /// <summary>Only the characters that RFC 6749 and RFC 6750 allow in an error's description.</summary>
    public static string Quotable(string text) =>
        string.Concat(text.Select(c => c is >= ' ' and <= '~' and not ('"' or '\\') ? c : '?'));

    /// <summary>Why a request failed. .NET's message about a proxy includes the proxy's password, so it is replaced.</summary>
    public static string Cause(Exception error) => error.GetBaseException() switch
    {
        HttpRequestException { HttpRequestError: HttpRequestError.ProxyTunnelError } => "the proxy refused the connection",
        var cause => Line(cause.Message, 400),
    };

    /// <summary>The text as one word of a shell command, quoted only where it must be.</summary>
    /// <param name="preferDoubleQuotes">Use them unless the shell would interpret a character between them.</param>
    public static string ShellWord(string text, bool preferDoubleQuotes = false) =>
        text != "" && text.All(c => char.IsAsciiLetterOrDigit(c) || "_-./:@%+,=".Contains(c)) ? text
        : preferDoubleQuotes && !text.AsSpan().ContainsAny("$`!\"\\") ? $"\"{text}\""
        : $"'{text.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
