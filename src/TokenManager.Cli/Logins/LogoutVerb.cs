using System.CommandLine;

namespace TokenManager.Cli;

internal sealed class LogoutVerb : Verb
{
    private readonly Argument<string> provider = Typed.Word("PROVIDER", "The provider to log out of");
    private readonly Option<string> name = Typed.CredentialName();
    private readonly Option<bool> force = Typed.Flag("--force", "Delete the credential even if the issuer cannot be told");

    public LogoutVerb()
        : base("logout", "Revoke a login at its issuer and delete it") => Takes(provider, name, force);

    public override async Task<int> RunAsync(Invocation call)
    {
        var request = new LogoutRequest { Provider = call.Get(provider), Name = call.Text(name), Force = call.Get(force) };
        var reply = await call.AskAsync(call.Client.Credentials.LogoutAsync, request);
        var login = Words.Login(request.Provider, request.Name);
        Terminal.Warn(reply.Warnings);
        if (reply.Jobs > 0)
        {
            Terminal.Warn($"{Words.Count(reply.Jobs, "job")} cannot go on without a login at {login}", "run: tokenctl status");
        }

        Terminal.Print(
            !reply.Existed ? $"There was no login at {login}."
            : reply.Revoked ? $"Logged out of {login}."
            : $"Deleted the login at {login} without revoking it at the issuer.");
        return ExitCode.Done;
    }
}
