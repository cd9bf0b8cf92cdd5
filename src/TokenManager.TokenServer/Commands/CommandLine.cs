using System.CommandLine;
using Microsoft.Data.Sqlite;
using TokenManager.Files;

namespace TokenManager.TokenServer;

/// <summary>The commands, and the one place where failures become messages and exit codes.</summary>
internal static class CommandLine
{
    private const int Failed = 1;
    private const int BadInput = 2;

    public static async Task<int> RunAsync(string[] args)
    {
        var parsed = Define().Parse(args, new() { ResponseFileTokenReplacer = null });
        if (parsed.Errors is [var error, ..])
        {
            // An extra word may well be a password, so it is not repeated.
            var message = parsed.UnmatchedTokens.Count > 0 ? "there is an unknown option or an extra argument" : error.Message;
            new Problem(message, "run: tokenserver --help").WriteTo(Console.Error);
            return BadInput;
        }

        try
        {
            return await parsed.InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
        }
        catch (BadInputException e)
        {
            e.WriteTo(Console.Error);
            return BadInput;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException || e.GetBaseException() is SqliteException)
        {
            var remedy = "check that state_dir belongs to this account, has room, and holds tokenserver's own files";
            new Problem($"cannot use the store: {e.GetBaseException().Message}", remedy).WriteTo(Console.Error);
            return Failed;
        }
    }

    private static RootCommand Define()
    {
        var config = new Option<string>("--config") { Description = "The configuration file", HelpName = "FILE" };
        (config.Required, config.Recursive) = (true, true);
        var account = new Argument<string>("ACCOUNT") { Description = "The name of a local account" };
        Settings Load(ParseResult parsed) => SettingsFile.Load(parsed.GetRequiredValue(config));

        var check = new Command("check", "Validate the configuration.");
        check.SetAction(parsed =>
        {
            var settings = Load(parsed);
            Console.WriteLine($"Valid. Clients: {settings.Clients.Count}. Accounts: {settings.Accounts.Count}.");
        });

        var setPassword = new Command("set-password", "Set a password, read from the terminal or standard input.") { account };
        setPassword.SetAction((parsed, _) => AccountCommands.SetPasswordAsync(Load(parsed), parsed.GetRequiredValue(account)));

        var revoke = new Command("revoke", "Revoke all of an account's grants, so that it has to log in again.") { account };
        revoke.SetAction((parsed, _) => AccountCommands.RevokeAsync(Load(parsed), parsed.GetRequiredValue(account)));

        var root = new RootCommand("An issuer of SciTokens. With no command it serves, and prints its address once it is ready.")
        {
            config, check, setPassword, revoke,
        };
        root.SetAction((parsed, _) => Server.RunAsync(Load(parsed)));
        return root;
    }
}
