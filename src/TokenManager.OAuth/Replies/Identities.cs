using Duende.IdentityModel;
using TokenManager.OAuth.Http;
using Identity = TokenManager.Core.Model.Identity;

namespace TokenManager.OAuth.Replies;

/// <summary>Finds whose login a reply belongs to.</summary>
internal static class Identities
{
    private static readonly string[] AccountFields = ["account_id", "team_id", "user_id", "uid"];
    private static readonly string[] NameClaims = [JwtClaimTypes.PreferredUserName, JwtClaimTypes.Email, JwtClaimTypes.Name];

    public static Identity? Read(HttpResult answer, LenientJson? accessClaims)
    {
        LenientJson?[] tokens = [Jwt.Claims(answer.Fields.Text(OidcConstants.TokenResponse.IdentityToken)), accessClaims];
        var claims = tokens.FirstOrDefault(token => token?.Text(JwtClaimTypes.Subject) is not null);
        var subject = claims?.Text(JwtClaimTypes.Subject) ?? First(answer.Fields, AccountFields);
        var name = First(claims, NameClaims);
        return Shown(subject, 255) is { } shown ? new Identity(shown, Shown(name, 100)) : null;

        string? Shown(string? text, int limit) =>
            text is null || answer.Scrubber.FindsSecretIn(text) ? null : Printable.Line(text, limit);
    }

    private static string? First(LenientJson? fields, string[] names) =>
        names.Select(name => fields?.Text(name)).FirstOrDefault(text => text is not null);
}
