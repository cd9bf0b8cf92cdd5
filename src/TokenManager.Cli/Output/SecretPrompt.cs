using System.Text;

namespace TokenManager.Cli.Output;

/// <summary>Reads a line that is pasted at the terminal, without showing it.</summary>
internal static class SecretPrompt
{
    // The offset and bits of c_lflag in struct termios. ICANON is turned off too, as it silently cuts a line at 4,095 bytes.
    private const int LocalFlags = 12, Signals = 1, LineEditing = 2, Echo = 8;
    private const int DropUnread = 2;
    private const int ControlC = 3, ControlD = 4, ControlU = 21, Backspace = 127;

    /// <returns>Empty if the user gives up. What follows the line is dropped, so that it does not reach the shell.</returns>
    public static string Read(string prompt)
    {
        var usual = Libc.NewStruct();
        _ = Libc.tcgetattr(0, usual);
        byte[] hidden = [.. usual];
        var flags = BitConverter.ToInt32(usual, LocalFlags) & ~(Signals | LineEditing | Echo);
        BitConverter.TryWriteBytes(hidden.AsSpan(LocalFlags), flags);
        _ = Libc.tcsetattr(0, DropUnread, hidden);
        try
        {
            Terminal.Error.Write($"{prompt} ");
            return ReadLine();
        }
        finally
        {
            _ = Libc.tcsetattr(0, DropUnread, usual);
            Terminal.Say("");
        }
    }

    private static string ReadLine()
    {
        var line = new List<byte>();
        while (true)
        {
            switch (Terminal.In.ReadByte())
            {
                case -1 or ControlC:
                    return "";
                case '\n' or '\r' or ControlD:
                    return Encoding.UTF8.GetString([.. line]).Trim();
                case ControlU:
                    line.Clear();
                    break;
                case Backspace:
                    line.RemoveRange(Math.Max(0, line.Count - 1), Math.Min(1, line.Count));
                    break;
                case var next:
                    line.Add((byte)next);
                    break;
            }
        }
    }
}
