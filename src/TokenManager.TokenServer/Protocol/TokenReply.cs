using Microsoft.Extensions.Logging;
using OpenIddict.Abstractions;
using OpenIddict.Server;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>Puts a SciToken in the token endpoint's reply, in place of OpenIddict's own access and ID tokens.</summary>
internal sealed class TokenReply(Settings settings, AccessTokens accessTokens, ILogger<TokenReply> log)
    : IOpenIddictServerHandler<ProcessSignInContext>, IOpenIddictServerHandler<ApplyTokenResponseContext>
{
    public ValueTask HandleAsync(ProcessSignInContext context)
    {
        if (context.Transaction.GetProperty<Access>(nameof(Access)) is { } access)
        {
            var (subject, client) = (context.Principal!.GetClaim(Claims.Subject)!, context.ClientId!);
            (context.GenerateAccessToken, context.IncludeAccessToken) = (false, false);
            (context.GenerateIdentityToken, context.IncludeIdentityToken) = (false, false);
            context.Response.AccessToken = accessTokens.Sign(subject, client, access, settings.AccessTokenLife);
            context.Response.TokenType = TokenTypes.Bearer;
            context.Response.ExpiresIn = (long)settings.AccessTokenLife.TotalSeconds;
            context.Response.Scope = access.Scopes.ToString();
            log.Issued(subject, client, access.Scopes);
        }

        return default;
    }

    public ValueTask HandleAsync(ApplyTokenResponseContext context)
    {
        if (context.Error is { } error and not Errors.AuthorizationPending)
        {
            log.Refused(error, context.Response.ErrorDescription);
        }

        return default;
    }
}
