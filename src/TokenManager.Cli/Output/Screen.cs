namespace TokenManager.Cli.Output;

/// <summary>A text style. Each value is its ANSI SGR code.</summary>
internal enum Tone
{
    Plain = 0,
    Strong = 1,
    Faint = 2,
    Bad = 31,
    Good = 32,
    Warning = 33,
}

/// <summary>The terminal's size, and whether output may use colour.</summary>
internal sealed record Screen(int Columns, int Rows, bool Colour)
{
    /// <summary>Nothing is wrapped, cut or coloured.</summary>
    public static Screen Pipe { get; } = new(int.MaxValue, int.MaxValue, Colour: false);

    public bool IsTerminal => this != Pipe;

    public string Paint(string text, Tone tone) =>
        Colour && tone != Tone.Plain && text != "" ? $"\e[{(int)tone}m{text}\e[0m" : text;
}
