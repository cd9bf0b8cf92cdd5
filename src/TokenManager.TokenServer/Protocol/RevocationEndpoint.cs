using TokenManager.TokenServer.Grants;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Revokes the whole grant. OpenIddict would revoke one token, and its predecessor could still be in grace.</summary>
internal sealed class RevocationEndpoint(GrantStore grants) : IOpenIddictServerHandler<HandleRevocationRequestContext>
{
    public async ValueTask HandleAsync(HandleRevocationRequestContext context)
    {
        var shown = context.GenericTokenPrincipal;
        if (shown.HasTokenType(TokenTypeIdentifiers.AccessToken))
        {
            context.Reject(Errors.UnsupportedTokenType, "Data servers check access tokens offline, so they cannot be revoked.");
        }
        else if (shown.GetAuthorizationId() is { } grant)
        {
            await grants.RevokeAsync(shown.GetClaim(Claims.Subject)!, grant);
        }
    }
}
