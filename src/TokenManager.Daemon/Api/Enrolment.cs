using TokenManager.Core;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.SelfSigning;

namespace TokenManager.Daemon.Api;

/// <summary>What takes the place of a login at a provider that signs its own tokens.</summary>
internal sealed class Enrolment(LiveConfiguration configuration)
{
    /// <summary>Checks needs against the policy, as others are against a login, and gives the owner a credential.</summary>
    /// <param name="acceptHeld">True for jobs that are in a queue already, which are held when their token is refused.</param>
    public async Task AdmitAsync(OwnerServices owner, IEnumerable<Need> needs, bool acceptHeld)
    {
        foreach (var need in needs)
        {
            var key = need.Credential;
            if (configuration.Providers.FirstOrDefault(p => p.Policy.Name == key.Provider)
                is not { Issuer: SelfSigner signer } provider)
            {
                continue;
            }

            if (!acceptHeld && await signer.VetAsync(owner.Owner, need) is { } fault)
            {
                throw new RefusedException(fault.Kind == FaultKind.Outage
                    ? new Refusal(Reason.DaemonUnavailable, fault.Message, "try again later, or tell the operator")
                    : fault.AgainstPolicy(key) with { Reason = Reason.NotAllowed });
            }

            (await owner.Logins.EnrolAsync(key, provider.Policy)).OrRefuse();
        }
    }
}
