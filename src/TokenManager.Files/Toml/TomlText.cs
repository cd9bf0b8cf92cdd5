using System.Globalization;

namespace TokenManager.Files.Toml;

/// <summary>Writes values as TOML.</summary>
public static class TomlText
{
    public static string Of(bool value) => value ? "true" : "false";

    /// <summary>A quoted string on one line, with every control character escaped.</summary>
    public static string Of(string value) => $"\"{string.Concat(value.Select(Escaped))}\"";

    public static string Of(IEnumerable<string> values) => $"[{string.Join(", ", values.Select(Of))}]";

    /// <summary>A key, quoted only if it must be.</summary>
    public static string Key(string key) =>
        key != "" && key.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-') ? key : Of(key);

    internal static string Of(TomlNode node) => node.Value switch
    {
        string text => Of(text),
        bool flag => Of(flag),
        List<TomlNode> items => $"[{string.Join(", ", items.Select(Of))}]",
        TomlTable table => $"{{ {string.Join(", ", table.Values.Select(entry => $"{Key(entry.Key)} = {Of(entry)}"))} }}",
        var number => string.Create(CultureInfo.InvariantCulture, $"{number}"),
    };

    private static string Escaped(char c) => c is '"' or '\\' ? $"\\{c}" : char.IsControl(c) ? $"\\u{(int)c:X4}" : $"{c}";
}
