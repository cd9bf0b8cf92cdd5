using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace TokenManager.Files.Toml;

/// <summary>Builds tables from Tomlyn's syntax tree, keeping line numbers and folding keys.</summary>
internal sealed class TomlTree(string file, List<(int Line, Problem Problem)> problems)
{
    private const int MaxDepth = 32;

    public TomlNode Parse(string text)
    {
        DocumentSyntax document;
        try
        {
            // Tomlyn's validation is left out: it quotes values, and does not know that keys fold.
            document = SyntaxParser.Parse(text, new() { MaxDepth = MaxDepth }, file, validate: false);
        }
        catch (TomlException)
        {
            throw TooDeep(0);
        }
        catch (ArgumentOutOfRangeException)
        {
            // Tomlyn trips while wording its own error for an escape that the end of the text cuts short.
            throw new BadInputException([Problem.At(file, 0, "a backslash escape is not complete", "double the backslash")]);
        }

        if (document.HasErrors)
        {
            throw new BadInputException(TomlMistakes.Explain(file, text, document.Diagnostics));
        }

        var root = new TomlNode("", file, 0, new TomlTable());
        AddAll(root, document.KeyValues, 0);
        foreach (var section in document.Tables)
        {
            var keys = Keys(section.Name!, 0);
            if (Open(root, keys, LineOf(section.Name!), section is TableArraySyntax) is { } table)
            {
                AddAll(table, section.Items, keys.Count);
            }
        }

        return root;
    }

    private static int LineOf(SyntaxNode node) => node.Span.Start.Line + 1;

    private TomlNode? Open(TomlNode root, List<string> keys, int line, bool repeated)
    {
        if (Descend(root, keys, line) is not { } parent)
        {
            return null;
        }

        var fresh = new TomlNode(keys[^1], file, line, new TomlTable());
        var node = Child(parent, repeated ? fresh with { Value = new List<TomlNode>(), HasHeader = true } : fresh);
        switch (node)
        {
            case { Value: List<TomlNode> items, HasHeader: true } when repeated:
                items.Add(fresh);
                return fresh;
            case { Value: TomlTable, HasHeader: false } when !repeated:
                node.HasHeader = true;
                return node;
            default:
                return Duplicate(node, line);
        }
    }

    /// <summary>The table that holds the last of the keys.</summary>
    private TomlNode? Descend(TomlNode table, List<string> keys, int line)
    {
        foreach (var key in keys[..^1])
        {
            var node = Child(table, new TomlNode(key, file, line, new TomlTable()));
            table = node.HasHeader ? node.Items[^1] : node;
            if (table.Table is null)
            {
                return Duplicate(node, line);
            }
        }

        return table;
    }

    private static TomlNode Child(TomlNode table, TomlNode ifAbsent) =>
        table.Table!.TryAdd(Spelling.Fold(ifAbsent.Key), ifAbsent) ? ifAbsent : table.Table[Spelling.Fold(ifAbsent.Key)];

    private TomlNode AddAll(TomlNode table, IEnumerable<KeyValueSyntax> pairs, int depth)
    {
        foreach (var pair in pairs)
        {
            var (keys, line) = (Keys(pair.Key!, depth), LineOf(pair.Key!));
            var node = Node(keys[^1], line, pair.Value, depth + keys.Count);
            if (Descend(table, keys, line) is { } parent && Child(parent, node) is var first && !ReferenceEquals(first, node))
            {
                Duplicate(first, line);
            }
        }

        return table;
    }

    private TomlNode Node(string key, int line, ValueSyntax? value, int depth) => value switch
    {
        StringValueSyntax text => new(key, file, line, text.Value ?? ""),
        IntegerValueSyntax number => new(key, file, line, number.Value),
        BooleanValueSyntax flag => new(key, file, line, flag.Value),
        ArraySyntax list => new(key, file, line, list.Items.Select(i => Node(key, LineOf(i.Value!), i.Value, depth)).ToList()),
        InlineTableSyntax table => AddAll(new(key, file, line, new TomlTable()), table.Items.Select(i => i.KeyValue!), depth),
        _ => new(key, file, line, null),
    };

    private List<string> Keys(KeySyntax key, int depth) =>
        depth + key.DotKeys.ChildrenCount >= MaxDepth
            ? throw TooDeep(LineOf(key))
            : [.. key.DotKeys.Select(dotted => dotted.Key).Prepend(key.Key)
                .Select(part => (part is BareKeySyntax bare ? bare.Key?.Text : (part as StringValueSyntax)?.Value) ?? "")];

    private TomlNode? Duplicate(TomlNode first, int line)
    {
        problems.Add((line, Problem.At(
            file,
            line,
            $"{Printable.Line(first.Key, 60)} is already set on line {first.Line}",
            "keep one of the two; letter case, - and _ do not tell keys apart")));
        return null;
    }

    private BadInputException TooDeep(int line) =>
        new([Problem.At(file, line, $"tables or lists are nested more than {MaxDepth} deep", "check that it is the right file")]);
}
