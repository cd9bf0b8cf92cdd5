using System.Text.RegularExpressions;

namespace TokenManager.Gate.Commands;

/// <summary>Reads an INI file by the rules of XRootD's SciTokens plugin, where a repeated key keeps its last value.</summary>
internal static partial class IniFile
{
    /// <returns>The sections in the plugin's order, which is by name. Keys are in lower case.</returns>
    /// <exception cref="BadInputException">The file cannot be read, or has a line that the plugin would refuse.</exception>
    public static List<(string Name, Dictionary<string, string> Values)> Load(string path)
    {
        var sections = new Dictionary<string, Dictionary<string, string>>(StringComparer.OrdinalIgnoreCase);
        var (section, key) = ("", default(string));
        foreach (var (index, raw) in TextFile.Read(path).ReplaceLineEndings("\n").Split('\n').Index())
        {
            var line = Comment().Replace(raw, "").Trim();
            if (line == "")
            {
                continue;
            }

            // An indented line is taken for another value of the key above it.
            if (key is not null && char.IsWhiteSpace(raw[0]))
            {
                sections[section][key] = line;
            }
            else if (line[0] == '[' && line.IndexOf(']') is > 0 and var end)
            {
                (section, key) = (line[1..end], null);
            }
            else if (line[0] != '[' && line.Split(['=', ':'], 2, StringSplitOptions.TrimEntries) is [var name, var value])
            {
                sections.TryAdd(section, []);
                sections[section][key = name.ToLowerInvariant()] = value;
            }
            else
            {
                throw new BadInputException(
                    [Problem.At(path, index + 1, "this is neither a [section] nor a key = value", "mend it, or remove it")]);
            }
        }

        return [.. sections.OrderBy(entry => entry.Key, StringComparer.Ordinal).Select(entry => (entry.Key, entry.Value))];
    }

    [GeneratedRegex(@"^\s*[#;].*|\s;.*")]
    private static partial Regex Comment();
}
