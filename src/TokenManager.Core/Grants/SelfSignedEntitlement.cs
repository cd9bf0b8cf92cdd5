using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>
/// No login limits a self-signed credential. Each need goes to the signer as it is, and the signer's policy decides.
/// </summary>
internal sealed class SelfSignedEntitlement(Grant grant, RememberedRequest? request, ProviderPolicy policy)
    : Entitlement(grant, request, policy, new AnyAudienceAsNamed(grant, request, policy))
{
    public override bool Lacks(Scope needed) => false;

    public override TokenAsk Ask(Need need) => new(need.Scopes, need.Audiences) { First = need.GroupOrder };

    public override ScopeSet Allowed(Need need) => need.Scopes;

    // The signing key or its policy may have changed, and a new token costs nothing.
    public override bool KeepsAfterReload(AccessToken token, Need need) => false;

    private sealed class AnyAudienceAsNamed(Grant grant, RememberedRequest? request, ProviderPolicy policy)
        : AudienceRules(grant, request, policy, anyAudience: true)
    {
        public override Need Pin(Need need) => need;

        public override IEnumerable<Audience> Unnamed(Need need) => [];
    }
}
