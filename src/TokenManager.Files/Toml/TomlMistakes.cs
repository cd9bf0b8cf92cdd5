using System.Globalization;
using Tomlyn.Syntax;

namespace TokenManager.Files.Toml;

/// <summary>Writes our own messages for syntax errors. The parser's quote the text, which may be a pasted secret.</summary>
internal static class TomlMistakes
{
    /// <summary>Explains only the first error. The parser recovers poorly, so its later errors are mostly false.</summary>
    public static IReadOnlyList<Problem> Explain(string file, string text, DiagnosticsBag diagnostics)
    {
        var lines = text.TrimEnd().Split('\n');
        var first = diagnostics.MinBy(error => (uint)error.Span.Start.Offset)!;
        var index = (int)Math.Min((uint)first.Span.Start.Line, lines.Length - 1);
        var (cause, remedy) = Cause(lines[index].Trim(' ', '\t'), first.Message);
        return [Problem.At(file, index + 1, cause, remedy)];
    }

    private static (string Cause, string Remedy) Cause(string line, string parserSays)
    {
        var bare = Unquoted(line, out var unclosed);
        var equals = bare.IndexOf('=', StringComparison.Ordinal);
        var value = bare[(equals + 1)..].Trim();
        const string Curly = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb`";
        return bare switch
        {
            _ when line.TrimStart().StartsWith("```", StringComparison.Ordinal) =>
                ("a Markdown code fence is not TOML", "delete the lines that start with ```"),
            _ when (unclosed ? line : bare).Any(Curly.Contains) =>
                ("typographic (curly) quotes are not TOML quotes", "retype them as straight quotes: \""),
            _ when bare.Where(IsInvisible).ToList() is [var odd, ..] =>
                ($"there is an invisible character or a special space (U+{(int)odd:X4})", "retype the line with plain spaces"),
            _ when bare.Any(c => c is >= '\u2010' and <= '\u2015' or '\u2212') =>
                ("there is a typographic dash", "retype it as a plain -"),
            _ when parserSays.Contains("escape", StringComparison.Ordinal) =>
                ("a backslash inside \"...\" starts an escape that TOML does not know", "double it, or use single quotes"),
            _ when unclosed => ("a quote is not closed", "end the text with the quote that began it"),
            [';', ..] or ['/', '/', ..] => ("this is not a TOML comment", "start comments with #"),
            ['{', ..] => ("this looks like JSON, not TOML", "write each setting as: key = \"value\""),
            _ when parserSays.Contains("for an array", StringComparison.Ordinal) && equals < 0 =>
                ("a list is not closed here or above, or holds text without quotes", "write lists as: key = [\"a\", \"b\"]"),
            ['[', ..] => ("the table header is malformed", "write it as [name], [name.part] or [[name]], alone on its line"),
            _ when parserSays.Contains("Missing a `,`", StringComparison.Ordinal) =>
                ("a comma is missing in a list", "write lists as: key = [\"a\", \"b\"]"),
            _ when equals < 0 => ("expected a key, = and a value", "write each setting as: key = \"value\""),
            _ when value == "" => ("there is no value after =", "give a value, or remove the line"),
            _ when value.StartsWith('[') => ("the list is malformed", "write lists as: key = [\"a\", \"b\"]"),
            _ when value.ToLowerInvariant() is "true" or "false" or "yes" or "no" or "on" or "off" =>
                ("this is not how TOML spells a switch", "write true or false, in lower case"),
            _ when value[0] is not ('"' or '{') =>
                ("the value is not in quotes", "put text and durations in quotes: key = \"value\""),
            _ => ("this is not valid TOML", "write one setting on each line, as: key = \"value\""),
        };
    }

    private static bool IsInvisible(char c) =>
        c is not (' ' or '\t')
        && (char.IsWhiteSpace(c) || char.IsControl(c) || char.GetUnicodeCategory(c) == UnicodeCategory.Format);

    /// <summary>The line without its comment, and with each string shrunk to one quote.</summary>
    private static string Unquoted(string line, out bool unclosed)
    {
        var bare = new System.Text.StringBuilder();
        char? quote = null;
        for (var i = 0; i < line.Length && (quote is not null || line[i] != '#'); i++)
        {
            if (quote is null)
            {
                quote = line[i] is '"' or '\'' ? line[i] : null;
                bare.Append(quote is null ? line[i] : '"');
            }
            else if (line[i] == quote)
            {
                quote = null;
            }
            else if (line[i] == '\\' && quote == '"')
            {
                i++;
            }
        }

        unclosed = quote is not null;
        return bare.ToString();
    }
}
