using System.Net;
using System.Net.NetworkInformation;
using TokenManager.Gate.Configuration;

namespace TokenManager.Gate.Cvmfs;

/// <summary>Decides whether a process may read a repository.</summary>
internal sealed class RepositoryAuthorizer(GateSettings settings)
{
    private readonly TokenValidator validator = settings.NewValidator();

    public async Task<Permit> DecideAsync(CallerId caller, MembershipRequirement requirement)
    {
        var (token, problem) = await TokenFinder.FindAsync(caller);
        if (token is null)
        {
            return Permit.Refuse(PermitStatus.NotFound, problem!);
        }

        var verdict = await validator.ValidateAsync(token, OwnAddressFor(token));
        return !verdict.IsValid ? Refuse(verdict.Rejection)
            : requirement.Unmet(verdict, settings.Issuers.Single(trusted => trusted.Issuer == verdict.Claims.Issuer)) is { } unmet
                ? Permit.Refuse(PermitStatus.NotMember, unmet)
            : Permit.Admit(token, verdict.Claims, TimeProvider.System.GetUtcNow());
    }

    private static Permit Refuse(Rejection rejection) => rejection.Reason switch
    {
        RejectionReason.KeysUnavailable => Permit.Refuse(PermitStatus.Unknown, rejection.Message),
        RejectionReason.WrongNode => Permit.Refuse(PermitStatus.Invalid, "the token is bound to another node's address"),
        _ => Permit.Refuse(PermitStatus.Invalid, rejection.Message),
    };

    // Cached files are read without asking a data server, so the token's node binding is checked here too.
    private IPAddress? OwnAddressFor(string token) =>
        TokenClaims.TryReadUnverified(token, out var claims, out _) && claims.NodeAddress is { } node
        && settings.NodeAddresses.Concat(InterfaceAddresses()).Contains(node)
            ? node
            : null;

    private static IEnumerable<IPAddress> InterfaceAddresses() => NetworkInterface.GetAllNetworkInterfaces()
        .SelectMany(card => card.GetIPProperties().UnicastAddresses)
        .Select(unicast => NodeAddress.Canonical(unicast.Address));
}
