using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Operating;

internal sealed class ReloadVerb() : Verb("reload", "Make the daemon read its configuration again (operators)")
{
    public override async Task<int> RunAsync(Invocation call)
    {
        var reply = await call.CallAsync(call.Client.Operator.ReloadAsync, new ReloadRequest());
        Terminal.Warn(reply.Warnings);
        foreach (var error in reply.Errors.Select(error => error.Split('\n', 2)))
        {
            new Problem(error[0], error.ElementAtOrDefault(1)?.Trim() ?? "").WriteTo(Terminal.Error);
        }

        if (reply.Errors.Count > 0)
        {
            Terminal.Say("Nothing changed: the old configuration still serves.");
            return ExitCode.BadInput;
        }

        Terminal.Print("Reloaded the configuration.");
        return ExitCode.Done;
    }
}
