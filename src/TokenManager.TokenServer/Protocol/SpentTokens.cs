using Microsoft.AspNetCore;
using OpenIddict.Abstractions;
using OpenIddict.Server;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEndpointType;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>The login to which a request's user code belongs, even if that code is spent or has expired.</summary>
internal sealed record KnownUserCode(string DeviceCodeId);

/// <summary>
/// OpenIddict takes any spent token for a stolen one, and revokes its login. A browser that shows a user code again is only
/// looking, and so is a client that introspects. There a spent token is refused before OpenIddict comes to that.
/// </summary>
internal sealed class SpentTokens(Settings settings, ServerStore store, TimeProvider time)
    : IOpenIddictServerHandler<ValidateTokenContext>
{
    public async ValueTask HandleAsync(ValidateTokenContext context)
    {
        if (context.EndpointType == EndUserVerification)
        {
            var login = new KnownUserCode(context.Principal!.GetClaim(Claims.Private.DeviceCodeId)!);
            context.Transaction.GetHttpRequest()!.HttpContext.Features.Set(login);
        }

        if (context is not { EndpointType: EndUserVerification or Introspection, TokenId: { } id }
            || await store.Tokens.FindAsync(id) is not { Status: Statuses.Redeemed } spent)
        {
            return;
        }

        if (spent.Type == TokenTypeIdentifiers.RefreshToken
            && time.GetUtcNow().UtcDateTime < spent.RedemptionDate + settings.RotationGrace)
        {
            // It still works. Without its id, OpenIddict does not look at the clock again and find the grace just over.
            context.TokenId = null;
        }
        else
        {
            context.Reject(Errors.InvalidToken, "The token has been used.");
        }
    }
}
