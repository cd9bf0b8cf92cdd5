using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>What takes the place of a login at a provider that signs its own tokens.</summary>
internal sealed class Enrolment(LiveConfiguration configuration)
{
    /// <summary>Checks needs against the policy, as others are against a login, and gives the owner a credential.</summary>
    /// <param name="acceptHeld">True for jobs that are in a queue already, which are held when their token is refused.</param>
    public async Task AdmitAsync(OwnerServices account, IEnumerable<Need> needs, bool acceptHeld, CancellationToken cancellation)
    {
        foreach (var need in needs)
        {
            var key = need.Credential;
            if (configuration.Providers.FirstOrDefault(p => p.Policy.Name == key.Provider)?.Issuer is not SelfSigner signer)
            {
                continue;
            }

            if (!acceptHeld && await signer.VetAsync(account.Owner, need) is { } fault)
            {
                throw new RefusedException(fault.Kind == FaultKind.Outage
                    ? new Refusal(Reason.DaemonUnavailable, fault.Message, "try again later, or tell the operator")
                    : fault.AgainstPolicy(key) with { Reason = Reason.NotAllowed });
            }

            if (!account.Credentials.IsUsable(key))
            {
                var request = new LoginRequest(key, ScopeRequest.Empty, []);
                var started = await account.Logins.StartAsync(request, new Caller(account.Owner), cancellation);
                (await account.Logins.WaitAsync(started.OrRefuse().Id, cancellation)).OrRefuse();
            }
        }
    }
}
