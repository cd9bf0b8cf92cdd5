using Microsoft.AspNetCore;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEndpointType;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>The login to which a request's user code belongs, even if that code is spent or has expired.</summary>
internal sealed record KnownUserCode(string DeviceCodeId);

/// <summary>
/// OpenIddict treats any reuse of a spent token as theft, and revokes its login. Showing a user code again in a browser, or
/// introspecting a token, is not reuse. So those requests are refused here, before OpenIddict's check.
/// </summary>
internal sealed class SpentTokens(ServerSettings settings, ServerStore store, TimeProvider time)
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
            // The token is within its grace period. Clear its id, so that OpenIddict does not check the time again, later.
            context.TokenId = null;
        }
        else
        {
            context.Reject(Errors.InvalidToken, "The token has been used.");
        }
    }
}
