using System.Text;

namespace TokenManager.Cli.Output;

/// <summary>Results go to <see cref="Out"/>, and all else to <see cref="Error"/>.</summary>
internal static class Terminal
{
    private const int MaxLine = 64 * 1024;

    public static Stream In { get; } = new StandardStream(0);

    /// <summary>Buffered: a verb that goes on running flushes it.</summary>
    public static TextWriter Out { get; } = new StreamWriter(new StandardStream(1), bufferSize: 16 * 1024);

    public static TextWriter Error { get; } =
        TextWriter.Synchronized(new StreamWriter(new StandardStream(2)) { AutoFlush = true });

    /// <summary>True if a person is there to see a prompt and answer it.</summary>
    public static bool IsInteractive => Libc.isatty(0) == 1 && Libc.isatty(2) == 1;

    /// <summary>What standard output can show at this moment.</summary>
    public static Screen Screen
    {
        get
        {
            if (Libc.ioctl(1, Libc.TIOCGWINSZ, out var size) != 0 || Environment.GetEnvironmentVariable("TERM") == "dumb")
            {
                return Screen.Pipe;
            }

            var colour = string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));
            return new Screen(size.Columns == 0 ? 80 : size.Columns, size.Rows == 0 ? 24 : size.Rows, colour);
        }
    }

    public static void Print(string result) => Out.WriteLine(Printable.Line(result));

    public static void Say(string note) => Error.WriteLine(Printable.Line(note));

    public static void Warn(string message, string remedy = "") => new Problem(message, remedy).WriteTo(Error, "warning");

    public static void Warn(Refusal refusal) => Warn(refusal.Message, refusal.Remedy);

    public static void Warn(IEnumerable<string> warnings)
    {
        foreach (var warning in warnings)
        {
            Warn(warning);
        }
    }

    /// <returns>The exit code for the refusal.</returns>
    public static int Fail(Refusal refusal) => Fail(refusal.ToExitCode(), refusal.Message, refusal.Remedy);

    public static int Fail(int exitCode, string message, string remedy)
    {
        new Problem(message, remedy).WriteTo(Error);
        return exitCode;
    }

    /// <summary>The next line of input, trimmed, or null at its end.</summary>
    public static Task<string?> AskAsync(string prompt, CancellationToken cancellation)
    {
        Error.Write(IsInteractive ? $"{prompt} " : $"{prompt}\n");
        return Task.Run(ReadLine, cancellation).WaitAsync(cancellation);
    }

    // A byte at a time, because the rest of the input belongs to the command that is launched next.
    private static string? ReadLine()
    {
        var line = new List<byte>();
        int next;
        while ((next = In.ReadByte()) is not (-1 or '\n'))
        {
            line.Add(line.Count < MaxLine
                ? (byte)next
                : throw new BadInputException("a line of input is longer than 64 KiB", "check where standard input comes from"));
        }

        return next == -1 && line.Count == 0 ? null : Encoding.UTF8.GetString([.. line]).Trim().TrimStart('\ufeff');
    }
}
