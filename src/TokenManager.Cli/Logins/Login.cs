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
        LoginPrompt.Show(started, Format.Login(provider, name), call.Now);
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
