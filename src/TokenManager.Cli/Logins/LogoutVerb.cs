using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Logins;

internal sealed class LogoutVerb : Verb
{
    private readonly LoginChoice which = new();
    private readonly Option<bool> force = OptionFactory.Flag(
        "--force", "Delete the credential even if the issuer cannot be told");

    public LogoutVerb()
        : base("logout", "Revoke a login at its issuer and delete it") => Takes([.. which.WithArgument, force]);

    public override async Task<int> RunAsync(Invocation call)
    {
        var (provider, name) = which.Read(call);
        var request = new LogoutRequest { Provider = provider, Name = name, Force = call.Get(force) };
        var reply = await call.CallAsync(call.Client.Credentials.LogoutAsync, request);
        var login = Format.Login(reply.Provider, name);
        Terminal.Warn(reply.Warnings);
        if (reply.Jobs > 0)
        {
            Terminal.Warn($"{Format.Count(reply.Jobs, "job")} cannot go on without a login at {login}", "run: tokenctl status");
        }

        Terminal.Print(
            !reply.Existed ? $"There was no login at {login}."
            : reply.Revoked ? $"Logged out of {login}."
            : $"Deleted the login at {login} without revoking it at the issuer.");
        return ExitCode.Done;
    }
}
