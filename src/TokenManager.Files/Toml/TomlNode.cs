using System.Globalization;

namespace TokenManager.Files.Toml;

/// <summary>A value with its key as typed and its place: a string, long, bool, list, table, or else null.</summary>
internal sealed record TomlNode(string Key, string File, int Line, object? Value)
{
    /// <summary>True for a table that has had its own [header], and for a list made by [[headers]].</summary>
    public bool HasHeader { get; set; }

    public TomlTable? Table => Value as TomlTable;

    /// <summary>A list's items; anything else counts as a list of one.</summary>
    public IReadOnlyList<TomlNode> Items => Value as List<TomlNode> ?? [this];

    public string Kind => Value switch
    {
        string => "text",
        long => "a whole number",
        bool => "true or false",
        List<TomlNode> => "a list",
        TomlTable => "a table",
        _ => "a fraction or a date",
    };

    /// <summary>The same for the same values, however they were ordered or quoted. Lengths keep it unambiguous.</summary>
    public string Canonical() => Value switch
    {
        string text => $"{text.Length}:{text}",
        List<TomlNode> and [var only] => only.Canonical(),
        List<TomlNode> items => $"[{string.Join(',', items.Select(item => item.Canonical()))}]",
        TomlTable table => Canonical(table),
        _ => string.Create(CultureInfo.InvariantCulture, $"{Value}"),
    };

    public static string Canonical(IEnumerable<KeyValuePair<string, TomlNode>> entries)
    {
        var sorted = entries.OrderBy(entry => entry.Key, StringComparer.Ordinal);
        return $"{{{string.Join(',', sorted.Select(entry => $"{entry.Key.Length}:{entry.Key}={entry.Value.Canonical()}"))}}}";
    }
}

/// <summary>Nodes by folded key, in the file's order.</summary>
internal sealed class TomlTable : OrderedDictionary<string, TomlNode>;
