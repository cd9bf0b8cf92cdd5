using Microsoft.AspNetCore;
using OpenIddict.Abstractions;
using OpenIddict.Server;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>The login to which a request's user code belongs, even if that code is spent or has expired.</summary>
internal sealed record KnownUserCode(string DeviceCodeId);

/// <summary>
/// OpenIddict takes any spent token for a stolen one, and revokes its login. A browser that shows a user code again is only
/// looking, so there the code is refused before OpenIddict comes to that.
/// </summary>
internal sealed class SpentTokens(ServerStore store) : IOpenIddictServerHandler<ValidateTokenContext>
{
    public async ValueTask HandleAsync(ValidateTokenContext context)
    {
        if (context.EndpointType != OpenIddictServerEndpointType.EndUserVerification)
        {
            return;
        }

        var login = new KnownUserCode(context.Principal!.GetClaim(Claims.Private.DeviceCodeId)!);
        context.Transaction.GetHttpRequest()!.HttpContext.Features.Set(login);
        if (await store.Tokens.FindAsync(context.TokenId) is { Status: Statuses.Redeemed })
        {
            context.Reject(Errors.InvalidToken, "The token has been used.");
        }
    }
}
