using Microsoft.Data.Sqlite;

namespace TokenManager.TokenServer.Commands;

/// <summary>The one place where failures become messages and exit codes.</summary>
internal static class CommandLine
{
    public static async Task<int> RunAsync(string[] args)
    {
        var parsed = Verbs.Define().Parse(args, new() { ResponseFileTokenReplacer = null });
        if (parsed.Errors is [var error, ..])
        {
            // An extra word may well be a password, so it is not repeated.
            var message = parsed.UnmatchedTokens.Count > 0 ? "there is an unknown option or an extra argument" : error.Message;
            new Problem(message, "run: tokenserver --help").WriteTo(Console.Error);
            return ExitCode.BadInput;
        }

        try
        {
            return await parsed.InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
        }
        catch (BadInputException e)
        {
            e.WriteTo(Console.Error);
            return ExitCode.BadInput;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException || e.GetBaseException() is SqliteException)
        {
            var remedy = "check that state_dir belongs to this account, has room, and holds tokenserver's own files";
            new Problem($"cannot use the store: {e.GetBaseException().Message}", remedy).WriteTo(Console.Error);
            return ExitCode.Failure;
        }
    }
}
