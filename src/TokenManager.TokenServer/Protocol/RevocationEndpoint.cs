using OpenIddict.Abstractions;
using OpenIddict.Server;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>Ends the whole grant. OpenIddict revokes only the token shown, which would leave its forerunner its grace.</summary>
internal sealed class RevocationEndpoint(ServerStore store) : IOpenIddictServerHandler<HandleRevocationRequestContext>
{
    public async ValueTask HandleAsync(HandleRevocationRequestContext context)
    {
        if (context.GenericTokenPrincipal.GetAuthorizationId() is { } grant)
        {
            await store.RevokeGrantAsync(grant);
        }
    }
}
