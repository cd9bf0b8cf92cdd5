using System.Text;
using Microsoft.EntityFrameworkCore;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Grants;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Commands;

/// <summary>Commands that change what the store says of a user. A running server sees their effect at once.</summary>
internal static class UserCommands
{
    public static async Task SetPasswordAsync(ServerSettings settings, string name)
    {
        if (!settings.LocalAccounts)
        {
            throw new BadInputException("local accounts are turned off", "add to the configuration: local_accounts = true");
        }

        name = SettingsFile.IsName(name)
            ? User.Fold(name)
            : throw new BadInputException("that cannot be an account's name", SettingsFile.NameRule);
        var password = Console.IsInputRedirected ? SecretFile.Read(Console.OpenStandardInput(), "standard input") : AskTwice();
        if (password.Length is < Users.MinPassword or > Users.MaxPassword || password.Any(char.IsControl))
        {
            throw new BadInputException(
                $"a password must be one line of {Users.MinPassword} to {Users.MaxPassword} characters", "choose another");
        }

        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        if (!await new Users(settings, store, TimeProvider.System).SetPasswordAsync(name, password))
        {
            throw new BadInputException($"{name} is a user who signs in upstream", "choose another name");
        }

        Console.WriteLine($"Set the password of {name}.");
    }

    /// <param name="remove">Also forget the password or the upstream identity, which frees the name.</param>
    public static async Task RevokeAsync(ServerSettings settings, string name, bool remove)
    {
        name = User.Fold(name);
        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        var user = store.Users.Where(known => known.Name == name);
        if (!await user.AnyAsync())
        {
            throw new BadInputException($"there is no user named {Printable.Line(name, 64)}", "run: tokenserver users");
        }

        var count = await new GrantStore(store, TimeProvider.System).RevokeAllAsync(name);
        Console.WriteLine($"Revoked {Count(count)} of {name}.");
        if (remove)
        {
            await user.ExecuteDeleteAsync();
            Console.WriteLine($"Removed {name}.");
        }
    }

    public static async Task ListAsync(ServerSettings settings)
    {
        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        foreach (var user in await store.Users.OrderBy(user => user.Name).ToListAsync())
        {
            var grants = await new GrantStore(store, TimeProvider.System).ListAsync(user.Name);
            var kind = user.SignedInAt is { } then ? $"signed in upstream at {then:u}" : "local account";
            Console.WriteLine($"{user.Name}\t{Count(grants.Count)}\t{kind}");
        }
    }

    private static string Count(int grants) => grants == 1 ? "1 grant" : $"{grants} grants";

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
