using Grpc.Core;

namespace TokenManager.Cli;

/// <summary>Adds jobs. Where a person is there to do it, a login that is missing is made on the way.</summary>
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

    // Once for each credential: if a fresh login does not cover the job, a second one will not either.
    private bool CanLogIn(AddJobsRequest request, Refusal refusal) =>
        ExitCode.For(refusal.Reason) == ExitCode.LoginNeeded
        && refusal.Provider != ""
        && !request.ValidateOnly
        && (request.Owner == "" || request.Owner == Environment.UserName)
        && Terminal.IsInteractive
        && !loggedIn.Contains(Format.Login(refusal.Provider, refusal.CredentialName));

    private async Task LogInAsync(Declaration declaration, Refusal refusal)
    {
        var login = Format.Login(refusal.Provider, refusal.CredentialName);
        loggedIn.Add(login);
        var needs = declaration.AllNeeds().Where(need => Format.Login(need.Provider, need.CredentialName) == login).ToList();
        var credential = await new Login(call, refusal.Provider, refusal.CredentialName).RunAsync(new StartLoginRequest
        {
            KeepGranted = true,
            Scopes = { needs.SelectMany(need => need.Scopes).Distinct() },
            Audiences = { needs.Select(need => need.Audience).Where(audience => audience != "").Distinct() },
        });
        CredentialView.Describe(credential, call.Now).ForEach(Terminal.Say);
    }
}
