using System.Collections.Immutable;
using TokenManager.TokenServer.Accounts;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>RFC 7662: says what a token is good for now, once OpenIddict has accepted it and the client.</summary>
/// <param name="policy">Null in a workflow's token service, where a grant is its own limit.</param>
internal sealed class IntrospectionEndpoint(ServerSettings settings, Users users, Reloadable<Policy>? policy = null)
    : IOpenIddictServerHandler<HandleIntrospectionRequestContext>
{
    public async ValueTask HandleAsync(HandleIntrospectionRequestContext context)
    {
        // An access token tells its holder all this anyway, so a data server with a client secret may ask about any.
        var (token, client) = (context.GenericTokenPrincipal, settings.Clients[context.Request.ClientId!]);
        var isAccessToken = token.HasTokenType(TokenTypeIdentifiers.AccessToken);
        var mayAsk = token.HasPresenter(client.Id) || (isAccessToken && client.SecretHash is not null);
        if (!mayAsk || (isAccessToken ? token.GetAccess() : await FindRefreshableAsync(token, context)) is not { } access)
        {
            // OpenIddict turns this into {"active": false}.
            context.Reject(Errors.InvalidToken);
            return;
        }

        context.ClientId = token.GetPresenters()[0];
        context.Audiences.UnionWith(access.Audiences);
        context.Scopes.UnionWith(access.Scopes.Select(scope => scope.ToString()));
        if (token.GetClaims(AccessTokens.GroupsClaim) is [_, ..] groups)
        {
            context.Claims[AccessTokens.GroupsClaim] = ImmutableArray<string?>.CastUp(groups);
        }

        if (token.GetClaim(NodeAddress.Claim) is { } node)
        {
            context.Claims[NodeAddress.Claim] = node;
        }
    }

    private async Task<Access?> FindRefreshableAsync(ClaimsPrincipal token, HandleIntrospectionRequestContext context)
    {
        if (policy is null)
        {
            return token.GetAccess();
        }

        if (await users.FindAsync(token.GetClaim(Claims.Subject)!) is not { } user)
        {
            return null;
        }

        context.ExpiresAt = new[] { context.ExpiresAt, user.Until }.Min();
        return policy.Current.For(user.Subject).Limit(token.GetAccess());
    }
}
