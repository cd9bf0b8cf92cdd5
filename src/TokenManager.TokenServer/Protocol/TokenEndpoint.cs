using System.Net;
using TokenManager.Issuing.Signing;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Grants;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>An access token on its way to the reply.</summary>
/// <param name="GrantEndsAt">When the refresh token expires, unless a refresh or a new sign-in extends it.</param>
internal sealed record PendingToken(TokenOrder Order, string Token, DateTimeOffset? GrantEndsAt);

/// <summary>
/// Decides what goes in the access token, once OpenIddict has accepted the client and its code or token. The principal becomes
/// the next refresh token, and keeps the whole grant. A refusal here does not spend the code or token.
/// </summary>
/// <param name="policy">Null in a workflow's token service, where a grant is its own limit.</param>
internal sealed class TokenEndpoint(
    ServerSettings settings,
    Users users,
    GrantStore grants,
    AccessTokens accessTokens,
    IOpenIddictTokenManager tokens,
    TimeProvider time,
    Reloadable<Policy>? policy = null) : IOpenIddictServerHandler<HandleTokenRequestContext>
{
    public async ValueTask HandleAsync(HandleTokenRequestContext context)
    {
        if (await FindBasisAsync(context) is not { } basis || Decide(context, basis) is not { } order)
        {
            return;
        }

        if (await accessTokens.SignAsync(order) is not { } token)
        {
            context.Reject(Errors.InvalidScope, "So many scopes do not fit in one token. Name fewer.");
            return;
        }

        if (context.Request.IsDeviceCodeGrantType())
        {
            // The authorization that OpenIddict made with the device code has no subject, so no user could revoke it.
            await grants.RecordAsync(basis.Principal, order.Client!, basis.Principal.GetTokenId());
        }
        else if (context.Request.IsRefreshTokenGrantType() && settings.RotationGrace == TimeSpan.Zero
            && !await TrySpendAsync(basis.Principal))
        {
            context.Reject(Errors.InvalidGrant, "The refresh token has just been used by another request.");
            return;
        }

        context.Transaction.SetProperty(nameof(PendingToken), new PendingToken(order, token, basis.GrantEndsAt));
        context.SignIn(basis.Principal);
    }

    private static T? Refuse<T>(HandleTokenRequestContext context, string error, string description)
    {
        context.Reject(error, description);
        return default;
    }

    // Servers use a token's groups only if it has no storage or compute scope, so dropping all of those can widen it.
    private static bool LeavesOnlyGroups(Access before, Access after)
    {
        static bool IsCapability(Scope s) => s.Path is not null || s.Name.StartsWith("compute.", StringComparison.Ordinal);
        return before.Scopes.Any(IsCapability) && !after.Scopes.Any(IsCapability) && after.Scopes.Any(WlcgGroups.AreAskedBy);
    }

    private async Task<Basis?> FindBasisAsync(HandleTokenRequestContext context)
    {
        if (context.Request.IsClientCredentialsGrantType())
        {
            var client = Subject.ForClient(context.Request.ClientId!);
            var allowance = policy!.Current.For(client);
            var own = new ClaimsPrincipal(new ClaimsIdentity([new(Claims.Subject, client.Name)], nameof(Client)));
            return allowance.Findings.Any(finding => finding.Applies)
                ? new(own, null, allowance)
                : Refuse<Basis>(context, Errors.UnauthorizedClient, "No rule of the policy is for this client.");
        }

        if (context.Request.IsTokenExchangeGrantType())
        {
            var shown = context.SubjectTokenPrincipal!;
            return context.Request.ActorToken is not null
                    ? Refuse<Basis>(context, Errors.InvalidRequest, "Exchange only narrows a token, and takes no actor_token.")
                : !shown.HasPresenter(context.Request.ClientId!)
                    ? Refuse<Basis>(context, Errors.InvalidRequest, "The token was issued to another client.")
                : new(shown, shown.GetAccess(), AccessTokens.AllowanceOf(shown), TokensEndAt: shown.GetExpirationDate());
        }

        var principal = context.RefreshTokenPrincipal ?? context.DeviceCodePrincipal ?? context.AuthorizationCodePrincipal!;
        if (policy is null)
        {
            var end = principal.GetExpirationDate();
            return new(principal, principal.GetAccess(), Allowance.Of(principal.GetAccess()), end, end);
        }

        if (await users.FindAsync(principal.GetClaim(Claims.Subject)!) is not { } user)
        {
            return Refuse<Basis>(context, Errors.InvalidGrant, "The user has to sign in again.");
        }

        var endsAt = new[] { time.GetUtcNow() + settings.RefreshTokenLife, user.Until }.Min();
        return new(principal, principal.GetAccess(), policy.Current.For(user.Subject), endsAt);
    }

    private TokenOrder? Decide(HandleTokenRequestContext context, Basis basis)
    {
        var (limits, problem) = TokenLimits.Read(context.Request);
        if (limits is null)
        {
            return Refuse<TokenOrder>(context, Errors.InvalidRequest, problem);
        }

        var bound = basis.Principal.GetClaim(NodeAddress.Claim) is { } claim ? IPAddress.Parse(claim) : null;
        if (bound is not null && limits.Node?.Equals(bound) == false)
        {
            return Refuse<TokenOrder>(context, Errors.InvalidRequest, $"The token is bound to {bound}, and that cannot change.");
        }

        if (context.ReadAccess(context.Request) is not { } named)
        {
            return null;
        }

        var login = LoginDetails.Of(basis.Principal);

        // A client repeats its login's audiences when it redeems the code. Leave out those that were not granted.
        if (context.Request.IsDeviceCodeGrantType() || context.Request.IsAuthorizationCodeGrantType())
        {
            var withheld = (login.Audiences ?? []).Where(audience => !basis.Granted!.Covers(audience));
            named = named with { Audiences = [.. named.Audiences.Except(withheld)] };
        }

        var order = context.Request.GroupOrder().Concat(login.GroupOrder()).Concat(AccessTokens.GroupOrder(basis.Principal));
        var decision = basis.Granted is null ? basis.Allowance.Give(named) : basis.Allowance.Narrow(basis.Granted, named);
        var now = DateTimeOffset.FromUnixTimeSeconds(time.GetUtcNow().ToUnixTimeSeconds());
        var life = new[] { settings.AccessTokenLife, limits.MaxLife, basis.TokensEndAt - now }.Min()!.Value;
        return decision switch
        {
            _ when life < TimeSpan.FromSeconds(1) => Refuse<TokenOrder>(context, Errors.InvalidGrant, "The token has expired."),
            { Access: { } access } when context.Request.IsTokenExchangeGrantType() && LeavesOnlyGroups(basis.Granted!, access) =>
                Refuse<TokenOrder>(
                    context, Errors.InvalidScope, "Groups alone may give more than that token does. Keep a storage scope."),
            { Access: { } access } =>
                new(basis.Principal.GetClaim(Claims.Subject)!, context.Request.ClientId, access, life, bound ?? limits.Node, now)
                {
                    Profile = settings.Clients[context.Request.ClientId!].Profile,
                    Groups = basis.Allowance.GroupsFor(access, order),
                },
            { Denial: Denial.Scope } => Refuse<TokenOrder>(context, Errors.InvalidScope, decision.Reason),
            { Denial: Denial.Audience } => Refuse<TokenOrder>(context, Errors.InvalidTarget, decision.Reason),
            _ => Refuse<TokenOrder>(context, Errors.InvalidGrant, decision.Reason),
        };
    }

    // OpenIddict lets two concurrent refreshes both succeed. With no grace period, only the first to redeem the token may.
    private async Task<bool> TrySpendAsync(ClaimsPrincipal principal) =>
        await tokens.FindByIdAsync(principal.GetTokenId()!) is { } token
        && await tokens.HasStatusAsync(token, Statuses.Valid)
        && await tokens.TryRedeemAsync(token);

    /// <summary>The grant and the policy that limit a new token.</summary>
    /// <param name="Granted">Null for a client's own token.</param>
    private sealed record Basis(
        ClaimsPrincipal Principal,
        Access? Granted,
        Allowance Allowance,
        DateTimeOffset? GrantEndsAt = null,
        DateTimeOffset? TokensEndAt = null);
}
