using OpenIddict.Server;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>Tells OpenIddict of our access tokens, which it did not make, when a client shows one.</summary>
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
