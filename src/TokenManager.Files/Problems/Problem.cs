namespace TokenManager.Files.Problems;

/// <summary>What is wrong and where, and what to do next. The remedy may be empty.</summary>
public sealed record Problem(string Message, string Remedy)
{
    public static Problem At(string file, int line, string message, string remedy) =>
        new(line > 0 ? $"{file}, line {line}: {message}" : $"{file}: {message}", remedy);

    /// <summary>Prints "error: MESSAGE" and the indented remedy, safe for a terminal.</summary>
    public void WriteTo(TextWriter writer, string severity = "error") => writer.WriteLine($"{severity}: {this}");

    public override string ToString() =>
        Remedy == "" ? Printable.Line(Message) : $"{Printable.Line(Message)}\n  {Printable.Line(Remedy)}";
}
