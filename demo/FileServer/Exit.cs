namespace TokenManager.Demo;

/// <summary>Exit codes, with the meanings that tokenctl gives them.</summary>
internal static class Exit
{
    public const int Failed = 1;
    public const int BadUsage = 2;
    public const int NotAllowed = 4;

    public static int With(int code, string message)
    {
        Console.Error.WriteLine(string.Concat(message.Select(c => char.IsControl(c) && c != '\n' ? '?' : c)));
        return code;
    }
}
