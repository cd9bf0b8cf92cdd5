using Duende.IdentityModel;
using TokenManager.OAuth.Http;

namespace TokenManager.OAuth.Replies;

/// <summary>Looks into a JWT. Its signature is not checked: it came straight from its issuer, over TLS.</summary>
internal static class Jwt
{
    /// <returns>Null for any other kind of token.</returns>
    public static LenientJson? Claims(string? token) =>
        UnverifiedJwt.Decode(token) is var (header, payload) && Part(header)?.Has("alg") == true ? Part(payload) : null;

    /// <summary>A time claim. One beyond the calendar is moved to its edge, where it is still long past or far off.</summary>
    public static DateTimeOffset? Time(LenientJson? claims, string name) =>
        claims?.Number(name) is { } seconds ? DateTimeOffset.UnixEpoch.AddSeconds(Math.Clamp(seconds, 0, 1e11)) : null;

    public static string? Id(LenientJson? claims) =>
        claims?.Text(JwtClaimTypes.JwtId) is { Length: <= 200 } id && Printable.Excerpt(id) == id ? id : null;

    private static LenientJson? Part(string text) =>
        text.Trim() is ['{', ..] json && LenientJson.Read(json) is { IsWhole: true } fields ? fields : null;
}
