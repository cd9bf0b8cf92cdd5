using System.Text;

namespace TokenManager.HTCondor.JobAds;

/// <summary>Ads in the form [ NAME = VALUE; ... ], in which transfer plugins are given their work and report on it.</summary>
internal static class BracketedAds
{
    /// <summary>Each ad's own string attributes. Other values, and whatever is nested, are passed over.</summary>
    public static List<Dictionary<string, string>> Read(ReadOnlySpan<byte> text)
    {
        var ads = new List<Dictionary<string, string>>();
        var (depth, statement, name) = (0, 0, (string?)null);
        for (var at = 0; at < text.Length; at++)
        {
            switch ((char)text[at])
            {
                case '"':
                    var value = ReadString(text, ref at);
                    if (depth == 1 && name is not null)
                    {
                        ads[^1][name] = value;
                    }

                    break;
                case '[' or '{' or '(' when depth++ == 0:
                    ads.Add(new(StringComparer.OrdinalIgnoreCase));
                    (statement, name) = (at + 1, null);
                    break;
                case ']' or '}' or ')':
                    depth = depth > 0 ? depth - 1 : throw Malformed();
                    break;
                case ';' when depth == 1:
                    (statement, name) = (at + 1, null);
                    break;
                case '=' when depth == 1:
                    name ??= Encoding.UTF8.GetString(text[statement..at]).Trim();
                    break;
            }
        }

        return depth == 0 ? ads : throw Malformed();
    }

    public static string Quote(string text) => $"\"{string.Concat(text.Select(c => c switch
    {
        '"' or '\\' => $"\\{c}",
        < ' ' => $"\\{Convert.ToString(Math.Max(1, (int)c), 8).PadLeft(3, '0')}",
        _ => $"{c}",
    }))}\"";

    // Leaves the position on the closing quote. HTCondor writes each byte outside ASCII in octal.
    private static string ReadString(ReadOnlySpan<byte> text, ref int at)
    {
        var bytes = new List<byte>();
        while (++at < text.Length && text[at] != '"')
        {
            if (text[at] != '\\' || ++at == text.Length)
            {
                bytes.Add(at < text.Length ? text[at] : throw Malformed());
            }
            else if (text[at] is >= (byte)'0' and <= (byte)'7')
            {
                var code = text[at] - '0';
                for (var more = 2; more > 0 && at + 1 < text.Length && text[at + 1] is >= (byte)'0' and <= (byte)'7'; more--)
                {
                    code = (code * 8) + (text[++at] - '0');
                }

                bytes.Add((byte)code);
            }
            else
            {
                bytes.Add("abtnvfr"u8.IndexOf(text[at]) is var control and >= 0 ? (byte)('\a' + control) : text[at]);
            }
        }

        return at < text.Length ? Encoding.UTF8.GetString([.. bytes]) : throw Malformed();
    }

    private static BadInputException Malformed() =>
        new("the list of transfers is not a series of ClassAds", "let HTCondor's starter run this plugin");
}
