using TokenManager.TokenServer.Grants;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Puts a SciToken in the token endpoint's reply, in place of OpenIddict's own access and ID tokens.</summary>
internal sealed class TokenReply(
    ServerSettings settings, DeviceLogins devices, IOpenIddictTokenManager tokens, ILogger<TokenReply> log)
    : IOpenIddictServerHandler<ProcessSignInContext>, IOpenIddictServerHandler<ApplyTokenResponseContext>
{
    public ValueTask HandleAsync(ProcessSignInContext context)
    {
        if (context.Transaction.GetProperty<PendingToken>(nameof(PendingToken)) is not var (order, token, grantEndsAt))
        {
            return default;
        }

        (context.GenerateAccessToken, context.IncludeAccessToken) = (false, false);
        (context.GenerateIdentityToken, context.IncludeIdentityToken) = (false, false);
        (context.GenerateIssuedToken, context.IncludeIssuedToken) = (false, false);
        if (grantEndsAt is null || settings.GrantsFile is not null)
        {
            (context.GenerateRefreshToken, context.IncludeRefreshToken) = (false, false);
        }

        var (reply, seconds) = (context.Response, (long)order.Life.TotalSeconds);
        (reply.AccessToken, reply.TokenType, reply.ExpiresIn) = (token, TokenTypes.Bearer, seconds);
        reply.Scope = order.Scopes.ToString();
        reply.IssuedTokenType = context.Request.IsTokenExchangeGrantType() ? TokenTypeIdentifiers.AccessToken : null;
        if (context.IncludeRefreshToken || context.Request.IsRefreshTokenGrantType())
        {
            reply["refresh_expires_in"] = (long)(grantEndsAt!.Value - order.Now).TotalSeconds;
        }

        log.Issued(order.Subject, order.Client, order.Scopes, seconds, order.Node as object ?? "any address");
        return default;
    }

    public async ValueTask HandleAsync(ApplyTokenResponseContext context)
    {
        if (context is { Error: Errors.AccessDenied, Request.DeviceCode: { } code }
            && await tokens.FindByReferenceIdAsync(code) is { } entry)
        {
            var objections = await devices.FindObjectionsAsync((await tokens.GetIdAsync(entry))!);
            (context.Response.ErrorDescription, context.Response.ErrorUri) = (DenialReason.Describe(objections), null);
        }

        // RFC 8693, section 2.2.2, requires invalid_request for a bad subject token. OpenIddict gives invalid_grant.
        if (context.Error == Errors.InvalidGrant && context.Request?.IsTokenExchangeGrantType() == true)
        {
            context.Response.Error = Errors.InvalidRequest;
        }

        if (context.Error is { } error and not Errors.AuthorizationPending)
        {
            log.Refused(error, Printable.Line(context.Response.ErrorDescription ?? "", 400));
            context.Response.ErrorDescription = Printable.Quotable(context.Response.ErrorDescription ?? "");
        }
    }
}
