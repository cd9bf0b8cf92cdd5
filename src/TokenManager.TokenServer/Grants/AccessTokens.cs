using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer;

/// <summary>Signs access tokens. They are not stored: a data server checks them offline, so they could not be revoked.</summary>
internal sealed class AccessTokens(string issuer, SigningCredentials key, TimeProvider time)
{
    private static readonly JsonWebTokenHandler Handler = new() { SetDefaultTimesOnTokenCreation = false };

    /// <summary>The wildcard audience in the spelling of the profile that these scopes call for.</summary>
    public static string WildcardFor(ScopeSet scopes) => IsWlcg(scopes) ? WildcardAudience.Wlcg : WildcardAudience.SciTokens;

    public string Sign(string subject, string client, Access access, TimeSpan life)
    {
        var now = time.GetUtcNow().ToUnixTimeSeconds();
        var (versionClaim, version) = IsWlcg(access.Scopes) ? ("wlcg.ver", "1.0") : ("ver", "scitoken:2.0");
        var claims = new Dictionary<string, object>
        {
            [versionClaim] = version,
            ["iss"] = issuer,
            ["sub"] = subject,
            ["aud"] = access.Audiences is [var only] ? only : access.Audiences.ToArray(),
            ["scope"] = access.Scopes.ToString(),
            ["client_id"] = client,
            ["jti"] = Guid.NewGuid().ToString(),
            ["iat"] = now,

            // For data servers whose clocks run behind ours.
            ["nbf"] = now - 60,
            ["exp"] = now + (long)life.TotalSeconds,
        };
        var token = new SecurityTokenDescriptor { Claims = claims, SigningCredentials = key, TokenType = "at+jwt" };
        return Handler.CreateToken(token);
    }

    // A data server reads scopes by the profile that the token declares, so the profile follows their spelling.
    private static bool IsWlcg(ScopeSet scopes) => scopes.Any(scope =>
        scope.Name is "wlcg" or "wlcg:1.0"
        || scope.Name.StartsWith("storage.", StringComparison.Ordinal)
        || scope.Name.StartsWith("compute.", StringComparison.Ordinal));
}
