using System.Text;

namespace TokenManager.Files.Disk;

/// <summary>Turns bytes into text with \n line ends, whichever Unicode encoding an editor chose.</summary>
internal static class TextDecoder
{
    // Invalid bytes become U+FFFF. The usual U+FFFD would be ambiguous, since a valid file may contain it.
    private const string Bad = "\uffff";

    private static readonly DecoderReplacementFallback MarkBad = new(Bad);

    public static string Decode(ReadOnlySpan<byte> bytes, string name)
    {
        var encoding = Encoding.GetEncoding(Detect(bytes), EncoderFallback.ExceptionFallback, MarkBad);
        var text = encoding.GetString(bytes).TrimStart('\ufeff')
            .Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        var fault = text.AsSpan().IndexOfAny(Bad[0], '\0');
        if (fault < 0)
        {
            return text;
        }

        var cause = text[fault] == '\0'
            ? "a zero byte, so this is not a text file"
            : $"bytes that are not valid {encoding.WebName.ToUpperInvariant()}";
        var line = text.AsSpan(0, fault).Count('\n') + 1;
        throw new BadInputException([Problem.At(name, line, $"found {cause}", "save the file as plain text in UTF-8")]);
    }

    // Without a byte order mark, the zero bytes of a first character below U+0100 give the encoding away.
    private static string Detect(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xff, 0xfe, 0, 0, ..] or [not 0, 0, 0, 0, ..] => "utf-32le",
        [0, 0, 0xfe, 0xff, ..] or [0, 0, 0, not 0, ..] => "utf-32be",
        [0xff, 0xfe, ..] or [not 0, 0, ..] => "utf-16le",
        [0xfe, 0xff, ..] or [0, not 0, ..] => "utf-16be",
        _ => "utf-8",
    };
}
