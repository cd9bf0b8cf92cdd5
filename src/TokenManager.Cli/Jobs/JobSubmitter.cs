using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Logins;

namespace TokenManager.Cli.Jobs;

/// <summary>Adds jobs. If a login is missing and the user is at a terminal, it logs in and tries again.</summary>
internal sealed class JobSubmitter(Invocation call, bool namesRole)
{
    private readonly HashSet<string> loggedIn = [];
    private readonly HashSet<string> warned = [];

    public async Task<AddJobsResponse> AddAsync(AddJobsRequest request)
    {
        while (true)
        {
            try
            {
                var reply = await call.CallAsync(call.Client.Jobs.AddJobsAsync, request);
                Terminal.Warn(reply.Warnings.Where(warned.Add));
                return reply;
            }
            catch (RpcException e) when (e.GetRefusal() is var refusal && CanLogIn(request, refusal))
            {
                loggedIn.Add(Format.Login(refusal.Provider, refusal.CredentialName));
                await Login.MendAsync(call, refusal, request.Declaration.AllNeeds(), namesRole);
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
}
