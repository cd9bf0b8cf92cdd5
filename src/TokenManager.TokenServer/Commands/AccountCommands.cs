using System.Text;
using TokenManager.Files;

namespace TokenManager.TokenServer;

/// <summary>Commands that change the store. A running server sees their effect at once.</summary>
internal static class AccountCommands
{
    public static async Task SetPasswordAsync(Settings settings, string name)
    {
        var account = settings.Accounts.GetValueOrDefault(name) ?? throw UnknownAccount(name);
        var password = Console.IsInputRedirected ? SecretFile.Read(Console.OpenStandardInput(), "standard input") : AskTwice();
        if (password.Length is < Passwords.MinLength or > Passwords.MaxLength || password.Any(char.IsControl))
        {
            throw new BadInputException(
                $"a password must be one line of {Passwords.MinLength} to {Passwords.MaxLength} characters", "choose another");
        }

        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        await new Passwords(store).SetAsync(account.Name, password);
        Console.WriteLine($"Set the password of {account.Name}.");
    }

    public static async Task RevokeAsync(Settings settings, string name)
    {
        // An account that has left the configuration may still have grants, which would revive with it.
        var account = settings.Accounts.GetValueOrDefault(name);
        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        var count = await store.RevokeGrantsAsync(Account.Fold(name));
        if (count == 0 && account is null)
        {
            throw UnknownAccount(name);
        }

        Console.WriteLine($"Revoked {count} {(count == 1 ? "grant" : "grants")} of {Account.Fold(name)}.");
    }

    private static BadInputException UnknownAccount(string name) => new(
        $"there is no account named {Printable.Line(name, 64)}", "check the name against the [accounts.NAME] tables");

    private static string AskTwice() =>
        Ask("New password: ") is var password && password == Ask("Once more: ")
            ? password
            : throw new BadInputException("the two passwords differ", "run the command again");

    private static string Ask(string prompt)
    {
        Console.Error.Write(prompt);
        var typed = new StringBuilder();
        while (Console.ReadKey(intercept: true) is { Key: not ConsoleKey.Enter } key)
        {
            if (key.Key == ConsoleKey.Backspace)
            {
                typed.Length = Math.Max(0, typed.Length - 1);
            }
            else
            {
                typed.Append(key.KeyChar);
            }
        }

        Console.Error.WriteLine();
        return typed.ToString().Trim();
    }
}
