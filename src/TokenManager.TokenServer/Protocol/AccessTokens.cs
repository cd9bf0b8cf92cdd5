using Microsoft.IdentityModel.JsonWebTokens;
using TokenManager.Issuing.Signing;
using TokenManager.TokenServer.Keys;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Signs and validates access tokens. They are not stored: data servers check them offline.</summary>
internal sealed class AccessTokens(string issuer, SigningKeyRing ring, ServerStore store, TimeProvider time)
{
    public const string GroupsClaim = "wlcg.groups";

    /// <summary>
    /// What a token may be exchanged for. A group that none of the token's scopes names counts as a default group.
    /// </summary>
    public static Allowance AllowanceOf(ClaimsPrincipal token) => Allowance.Of(
        token.GetAccess(),
        [.. token.GetClaims(GroupsClaim).Except(token.GetAccess().Scopes.Select(WlcgGroups.NamedBy).OfType<string>())]);

    /// <summary>Scopes that would ask for a recognized token's groups in the order that it has them.</summary>
    public static IEnumerable<Scope> GroupOrder(ClaimsPrincipal token) => token.GetClaims(GroupsClaim).Select(group =>
        token.GetAccess().Scopes.FirstOrDefault(scope => WlcgGroups.NamedBy(scope) == group) ?? WlcgGroups.Defaults);

    /// <returns>Null if the token would be too long.</returns>
    public async Task<string?> SignAsync(TokenOrder order) =>
        order.Sign(issuer, ring.Open((await ring.ReadAsync(store)).Signing));

    /// <returns>Null unless the token is ours and valid now.</returns>
    public async Task<ClaimsPrincipal?> RecognizeAsync(string token)
    {
        if (!TokenClaims.TryReadUnverified(token, out var claims, out _))
        {
            return null;
        }

        // Checked as the data server that it is meant for would check it, coming from the node that it is bound to.
        var validator = new TokenValidator([new(issuer) { PinnedKeys = await ring.PublishAsync(store) }], claims.Audiences, time);
        return (await validator.ValidateAsync(token, claims.NodeAddress)).IsValid
            ? new ClaimsPrincipal(new ClaimsIdentity([new(Claims.Subject, claims.Subject!)], nameof(AccessTokens)))
                .SetAccess(new(claims.Scopes, claims.Audiences))
                .SetClaim(NodeAddress.Claim, claims.NodeAddress?.ToString())
                .SetClaims(GroupsClaim, [.. claims.Groups])
                .SetClaim(Claims.JwtId, claims.Id)
                .SetCreationDate(claims.IssuedAt)
                .SetPresenters(new JsonWebToken(token).GetClaim(Claims.ClientId).Value)
                .SetExpirationDate(claims.ExpiresAt)
                .SetTokenType(TokenTypeIdentifiers.AccessToken)
            : null;
    }
}
