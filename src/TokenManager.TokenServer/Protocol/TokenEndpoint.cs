using System.Security.Claims;
using OpenIddict.Abstractions;
using OpenIddict.Server;
using TokenManager.SciTokens;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>
/// Decides what goes in the access token, once OpenIddict has accepted the client and its device code or refresh token.
/// The principal, which becomes the next refresh token, keeps the whole grant. A refusal here spends nothing.
/// </summary>
internal sealed class TokenEndpoint(
    Settings settings,
    Policy policy,
    IOpenIddictAuthorizationManager grants,
    IOpenIddictTokenManager tokens,
    TimeProvider time) : IOpenIddictServerHandler<HandleTokenRequestContext>
{
    public async ValueTask HandleAsync(HandleTokenRequestContext context)
    {
        var principal = context.RefreshTokenPrincipal ?? context.DeviceCodePrincipal!;
        var subject = principal.GetClaim(Claims.Subject)!;
        if (policy.Limit(subject, principal.GetAccess()) is not { } grant)
        {
            context.Reject(Errors.InvalidGrant, "The account may no longer have anything that was granted.");
            return;
        }

        if (context.ReadAccess(context.Request) is not { } named || Narrow(context, grant, named) is not { } access)
        {
            return;
        }

        if (context.Request.IsDeviceCodeGrantType())
        {
            await RecordGrantAsync(principal, subject);
        }
        else if (settings.RotationGrace == TimeSpan.Zero && !await TrySpendAsync(principal))
        {
            context.Reject(Errors.InvalidGrant, "The refresh token has just been used by another request.");
            return;
        }

        context.Transaction.SetProperty(nameof(Access), access);
        context.SignIn(principal);
    }

    private static Access? Narrow(HandleTokenRequestContext context, Access grant, Access named)
    {
        if (named.Scopes.FirstOrDefault(scope => !grant.Covers(scope)) is { } scope)
        {
            context.Reject(Errors.InvalidScope, $"The grant does not cover {scope}");
            return null;
        }

        if (!named.Audiences.All(grant.Covers))
        {
            context.Reject(Errors.InvalidTarget, "The grant does not cover that audience.");
            return null;
        }

        var scopes = named.Scopes.Count > 0 ? named.Scopes : grant.Scopes;
        var audiences = named.Audiences.Count > 0 ? named.Audiences
            : grant.Audiences is [WildcardAudience.SciTokens] ? [AccessTokens.WildcardFor(scopes)]
            : grant.Audiences;
        return new(scopes, audiences);
    }

    // The authorization that OpenIddict made with the device code has no subject, so it could not be revoked by account.
    private async Task RecordGrantAsync(ClaimsPrincipal principal, string subject)
    {
        var grant = new OpenIddictAuthorizationDescriptor
        {
            ApplicationId = await tokens.GetApplicationIdAsync((await tokens.FindByIdAsync(principal.GetTokenId()!))!),
            CreationDate = time.GetUtcNow(),
            Status = Statuses.Valid,
            Subject = subject,
            Type = AuthorizationTypes.AdHoc,
        };
        grant.Scopes.UnionWith(principal.GetScopes());
        principal.SetAuthorizationId(await grants.GetIdAsync(await grants.CreateAsync(grant)));
    }

    // OpenIddict lets two refreshes that race both win. With no grace, only the one that marks the token may.
    private async Task<bool> TrySpendAsync(ClaimsPrincipal principal) =>
        await tokens.FindByIdAsync(principal.GetTokenId()!) is { } token
        && await tokens.HasStatusAsync(token, Statuses.Valid)
        && await tokens.TryRedeemAsync(token);
}
