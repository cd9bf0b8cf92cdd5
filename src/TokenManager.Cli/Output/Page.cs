namespace TokenManager.Cli.Output;

internal readonly record struct Cell(string Text, Tone Tone = Tone.Plain)
{
    public static implicit operator Cell(string text) => new(text);
}

/// <summary>Text laid out for a screen. Everything that goes in is made printable here.</summary>
internal sealed class Page(Screen screen)
{
    private const int Narrowest = 8;

    private readonly List<(string Painted, int Length)> lines = [];

    public IEnumerable<string> Lines => lines.Select(line => line.Painted);

    public void Line(params Cell[] cells)
    {
        var clean = Array.ConvertAll(cells, cell => cell with { Text = Printable.Line(cell.Text) });
        lines.Add((string.Concat(clean.Select(cell => screen.Paint(cell.Text, cell.Tone))), clean.Sum(cell => cell.Text.Length)));
    }

    public void Heading(string text)
    {
        Line();
        Line(new Cell(text, Tone.Strong));
    }

    /// <summary>Words wrapped to the screen, with later lines indented past the lead.</summary>
    public void Paragraph(Cell lead, string text)
    {
        var line = "";
        foreach (var word in Printable.Line(text).Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            if (line != "" && lead.Text.Length + line.Length + 1 + word.Length > screen.Columns)
            {
                Line(lead, line);
                (lead, line) = (new string(' ', lead.Text.Length), "");
            }

            line += line == "" ? word : $" {word}";
        }

        Line(lead, line);
    }

    /// <summary>A cause and its remedy. A command is never wrapped or cut, so that it can be pasted.</summary>
    public void Problem(Cell lead, string message, string remedy)
    {
        Paragraph(lead, message);
        var indent = new string(' ', lead.Text.Length);
        if (remedy.StartsWith("run: ", StringComparison.Ordinal))
        {
            Line(indent, new Cell(remedy, Tone.Strong));
        }
        else if (remedy != "")
        {
            Paragraph(indent, remedy);
        }
    }

    /// <summary>An indented table. Where the screen is too narrow, the last column is cut first and then the widest.</summary>
    public void Table(string[] headings, IEnumerable<Cell[]> rows)
    {
        List<Cell[]> all = [[.. headings.Select(heading => new Cell(heading, Tone.Faint))], .. rows];
        var widths = headings.Select((_, i) => all.Max(row => Printable.Line(row[i].Text).Length)).ToArray();
        var last = widths.Length - 1;
        var excess = widths.Sum(width => width + 2) - screen.Columns;
        int Spare(int column) => widths[column] - Math.Max(Narrowest, headings[column].Length);
        for (; excess > 0; excess--)
        {
            var column = Spare(last) > Narrowest ? last : Enumerable.Range(0, widths.Length).MaxBy(Spare);
            widths[column] -= Spare(column) > 0 ? 1 : 0;
        }

        foreach (var row in all)
        {
            Line([.. row.Select((cell, i) => cell with { Text = $"  {Fit(cell.Text, widths[i], pad: i < last)}" })]);
        }
    }

    /// <summary>The first lines, as many as the screen shows at once with a row to spare.</summary>
    public IEnumerable<string> Screenful()
    {
        int RowsOf((string, int Length) line) => Math.Max(0, line.Length - 1) / screen.Columns + 1;
        if (lines.Sum(RowsOf) < screen.Rows)
        {
            return Lines;
        }

        var used = 0;
        var shown = lines.TakeWhile(line => (used += RowsOf(line)) < screen.Rows - 1).Select(line => line.Painted).ToList();
        return [.. shown, screen.Paint($"({lines.Count - shown.Count} more lines)", Tone.Faint)];
    }

    public void Print()
    {
        foreach (var line in Lines)
        {
            Terminal.Out.WriteLine(line);
        }
    }

    private static string Fit(string text, int width, bool pad)
    {
        text = Printable.Line(text);
        return text.Length > width ? Printable.Line(text, width - 3) : pad ? text.PadRight(width) : text;
    }
}
