using Grpc.Core;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Logins;

/// <summary>The user's side of one login. The daemon runs the OAuth flow, so the new refresh token never gets here.</summary>
internal sealed class Login(Invocation call, string provider, string name)
{
    private CredentialService.CredentialServiceClient Service => call.Client.Credentials;

    public async Task<Credential> RunAsync(StartLoginRequest request)
    {
        (request.Provider, request.Name) = (provider, name);
        var started = await call.CallAsync(Service.StartLoginAsync, request);
        Terminal.Warn(started.Address == "" ? [] : started.Warnings);
        LoginPrompt.Show(started, Format.Login(started.Provider, name), call.Now);
        var ended = call.CallAsync(Service.WaitLoginAsync, new WaitLoginRequest { LoginId = started.LoginId }, noDeadline: true);
        if (started.Flow == LoginFlow.Code)
        {
            await TakeCodeAsync(started.LoginId, ended);
        }

        try
        {
            Terminal.Warn((await ended).Warnings);
            return (await ended).Credential;
        }
        catch (RpcException e) when (CanAskToReplace(e))
        {
            return await AskToReplaceAsync(e);
        }
        catch (RpcException e) when (e.GetRefusal().Reason == Reason.NotFound && call.HasRepeated)
        {
            throw new RefusedException(
                Reason.DaemonUnavailable, "the daemon was restarted before the login was complete", "start the login again");
        }
    }

    public async Task<Credential> ImportAsync(ImportCredentialRequest request)
    {
        (request.Provider, request.Name) = (provider, name);
        try
        {
            var imported = await call.CallAsync(Service.ImportCredentialAsync, request);
            Terminal.Warn(imported.Warnings);
            return imported.Credential;
        }
        catch (RpcException e) when (request.Owner == "" && CanAskToReplace(e))
        {
            return await AskToReplaceAsync(e);
        }
    }

    /// <returns>What to tell the user.</returns>
    public async Task<string> CancelAsync()
    {
        var reply = await call.CallAsync(Service.CancelLoginAsync, new CancelLoginRequest { Provider = provider, Name = name });
        var login = Format.Login(reply.Provider, name);
        return reply.Cancelled ? $"Cancelled the login at {login}." : $"No login at {login} was waiting.";
    }

    /// <summary>Logs in for what a refusal says is lacking, and keeps all that the present login has.</summary>
    /// <param name="needs">Those that the caller named. Needs from URLs are known only from the refusal.</param>
    public static async Task MendAsync(Invocation call, Refusal refusal, IEnumerable<Need> needs, bool namesRole)
    {
        Terminal.Say($"A login is needed: {refusal.Message}");
        var request = needs.Concat(refusal.Needs).LoginFor(refusal);

        // A role that is named must exist. Otherwise a typing error would make a login of that name which opens nothing.
        request.Role = namesRole && refusal.Reason == Reason.NoLogin ? request.Name : "";
        var credential = await new Login(call, request.Provider, request.Name).RunAsync(request);
        CredentialView.Describe(credential, call.Now).ForEach(Terminal.Say);
    }

    public async Task<Credential> ConfirmAsync() =>
        (await call.CallAsync(Service.ConfirmLoginAsync, new ConfirmLoginRequest { Provider = provider, Name = name }))
            .Credential;

    private async Task TakeCodeAsync(string loginId, Task ended)
    {
        while (await LoginPrompt.AskForCodeAsync(ended, call.Cancellation) is { } code)
        {
            try
            {
                await call.CallAsync(Service.SubmitLoginCodeAsync, new SubmitLoginCodeRequest { LoginId = loginId, Code = code });
                return;
            }
            catch (RpcException e) when (e.GetRefusal() is { Reason: Reason.BadInput } refusal)
            {
                Terminal.Warn(refusal);
            }
        }
    }

    private static bool CanAskToReplace(RpcException error) =>
        error.GetRefusal().Reason == Reason.IdentityChanged && Terminal.IsInteractive;

    private async Task<Credential> AskToReplaceAsync(RpcException error)
    {
        Terminal.Warn(error.GetRefusal().Message);
        var answer = await Terminal.AskAsync("Let those jobs use the new identity? [y/N]", call.Cancellation);
        return answer?.ToLowerInvariant() is "y" or "yes" ? await ConfirmAsync() : throw error;
    }
}
