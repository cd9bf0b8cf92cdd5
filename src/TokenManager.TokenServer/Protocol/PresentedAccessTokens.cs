using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Lets OpenIddict accept our access tokens, which it did not create, when a client presents one.</summary>
internal sealed class PresentedAccessTokens(AccessTokens tokens) : IOpenIddictServerHandler<ValidateTokenContext>
{
    public async ValueTask HandleAsync(ValidateTokenContext context)
    {
        if (context.ValidTokenTypes.Count == 0 || context.ValidTokenTypes.Contains(TokenTypeIdentifiers.AccessToken))
        {
            context.Principal ??= await tokens.RecognizeAsync(context.Token);
        }
    }
}
