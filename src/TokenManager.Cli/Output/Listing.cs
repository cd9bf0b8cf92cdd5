namespace TokenManager.Cli.Output;

/// <summary>A table of any length, printed as it arrives. Nothing is cut; a column widens when it must.</summary>
internal static class Listing
{
    /// <returns>The number of rows.</returns>
    public static async Task<long> PrintAsync(string[] headings, IAsyncEnumerable<Cell[]> rows)
    {
        var screen = Terminal.Screen;
        var widths = new int[headings.Length];
        var count = 0L;
        await foreach (var chunk in rows.Chunk(1000))
        {
            Cell[][] lines = count == 0 ? [[.. headings.Select(heading => new Cell(heading, Tone.Faint))], .. chunk] : chunk;
            for (var i = 0; i < widths.Length - 1; i++)
            {
                widths[i] = Math.Max(widths[i], lines.Max(row => row[i].Text.Length) + 2);
            }

            foreach (var row in lines)
            {
                var cells = row.Select((cell, i) => screen.Paint(Printable.Line(cell.Text).PadRight(widths[i]), cell.Tone));
                Terminal.Out.WriteLine(string.Concat(cells).TrimEnd());
            }

            Terminal.Out.Flush();
            count += chunk.Length;
        }

        return count;
    }
}
