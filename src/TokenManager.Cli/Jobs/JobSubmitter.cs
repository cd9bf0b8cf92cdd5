using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Logins;

namespace TokenManager.Cli.Jobs;

/// <summary>Adds jobs. If a login is missing and the user is at a terminal, it logs in and tries again.</summary>
internal sealed class JobSubmitter(Invocation call)
{
    private readonly HashSet<string> loggedIn = [];
    private readonly HashSet<string> warned = [];

    /// <returns>How many jobs were new.</returns>
    public async Task<int> AddAsync(AddJobsRequest request)
    {
        while (true)
        {
            try
            {
                var reply = await call.CallAsync(call.Client.Jobs.AddJobsAsync, request);
                Terminal.Warn(reply.Warnings.Where(warned.Add));
                return reply.Added;
            }
            catch (RpcException e) when (e.GetRefusal() is var refusal && CanLogIn(request, refusal))
            {
                Terminal.Say($"A login is needed: {refusal.Message}");
                await LogInAsync(request.Declaration, refusal);
            }
        }
    }

    // Log in only once for each credential: if a fresh login does not cover the job, a second one will not either.
    private bool CanLogIn(AddJobsRequest request, Refusal refusal) =>
        refusal.NeedsLogin()
        && refusal.Provider != ""
        && !request.ValidateOnly
        && (request.Owner == "" || request.Owner == Environment.UserName)
        && Terminal.IsInteractive
        && !loggedIn.Contains(Format.Login(refusal.Provider, refusal.CredentialName));

    private async Task LogInAsync(Declaration declaration, Refusal refusal)
    {
        loggedIn.Add(Format.Login(refusal.Provider, refusal.CredentialName));
        var login = declaration.AllNeeds().LoginFor(refusal);
        var credential = await new Login(call, login.Provider, login.Name).RunAsync(login);
        CredentialView.Describe(credential, call.Now).ForEach(Terminal.Say);
    }
}
