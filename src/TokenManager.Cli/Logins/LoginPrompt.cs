namespace TokenManager.Cli.Logins;

/// <summary>What a person is told, and asked, while a login waits for them.</summary>
internal static class LoginPrompt
{
    public static void Show(StartLoginResponse started, string login, DateTimeOffset now)
    {
        if (started.Address == "")
        {
            return;
        }

        var what = started.Scopes.Count == 0 ? "" : $" for {string.Join(' ', started.Scopes)}";
        Terminal.Say($"Logging in at {login}{what}");
        Terminal.Say("Open this address in a browser, on any machine:");
        Terminal.Say($"  {(started.AddressWithCode == "" ? started.Address : started.AddressWithCode)}");
        if (started.UserCode != "")
        {
            Terminal.Say($"Your code: {started.UserCode}");
            Terminal.Say($"Waiting for you to approve it; the code expires {Format.Relative(started.ExpiresAt, now)}.");
        }
        else
        {
            Terminal.Say("After you approve, the browser may fail to load a page. That is expected.");
        }
    }

    /// <returns>The next line that is not empty, or null if the login ends while nobody types.</returns>
    public static async Task<string?> AskForCodeAsync(Task ended, CancellationToken cancellation)
    {
        while (true)
        {
            var pasted = Terminal.AskAsync("Paste the address that the browser ended at:", cancellation);
            if (await Task.WhenAny(ended, pasted) == ended)
            {
                Terminal.Say("");
                return null;
            }

            var code = await pasted ?? throw new BadInputException(
                "standard input ended before the browser's address was pasted", "log in again, and paste it as one line");
            if (code != "")
            {
                return code;
            }
        }
    }
}
