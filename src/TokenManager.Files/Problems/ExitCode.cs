namespace TokenManager.Files.Problems;

/// <summary>The exit codes of all our programs. Scripts rely on them.</summary>
public static class ExitCode
{
    public const int Done = 0;
    public const int Failure = 1;
    public const int BadInput = 2;
    public const int LoginNeeded = 3;
    public const int NotAllowed = 4;
    public const int TryLater = 5;

    /// <summary>EX_TEMPFAIL of sysexits.h.</summary>
    public const int TemporaryFailure = 75;

    // As a shell has them.
    public const int CannotExecute = 126;
    public const int CommandNotFound = 127;

    public static int ForSignal(UnixSignal signal) => 128 + (int)signal;
}
