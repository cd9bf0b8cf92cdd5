using Duende.IdentityModel;
using TokenManager.OAuth.Http;

namespace TokenManager.OAuth.Replies;

/// <summary>Works out when tokens end by our clock, erring early.</summary>
internal static class Lifetimes
{
    /// <summary>A longer <c>expires_in</c> is likelier to be in milliseconds, or a date, than true.</summary>
    public static readonly TimeSpan MaxAccessLife = TimeSpan.FromDays(30);

    private static readonly TimeSpan MaxRefreshLife = TimeSpan.FromDays(3650);
    private static readonly TimeSpan Tolerance = TimeSpan.FromSeconds(2);

    public static DateTimeOffset OfAccessToken(HttpResult answer, LenientJson reply, LenientJson? claims, TimeSpan fallback)
    {
        var stated = reply.Seconds(OidcConstants.TokenResponse.ExpiresIn, MaxAccessLife);
        if (Jwt.Time(claims, JwtClaimTypes.Expiration) is not { } exp)
        {
            return answer.SentAt + (stated ?? fallback);
        }

        var iat = Jwt.Time(claims, JwtClaimTypes.IssuedAt) is { } issued && issued < exp ? issued : (DateTimeOffset?)null;
        var life = Least(stated, exp - iat);

        // Our clock agrees with the issuer's if it matches Date or iat. Date alone may come from a proxy's clock.
        if (Agrees(answer, answer.Date) || Agrees(answer, iat))
        {
            return answer.ReceivedAt + Least(life, exp - answer.ReceivedAt);
        }

        return answer.SentAt + Least(life, exp - (answer.Date ?? iat ?? answer.SentAt));
    }

    /// <param name="token">The refresh token that is in use after this reply, if that is known.</param>
    public static DateTimeOffset? OfRefreshToken(HttpResult answer, LenientJson reply, string? token)
    {
        // A lifetime counts from the token's issue, which for a token that does not rotate is long past.
        var age = (answer.Date ?? answer.SentAt) - Jwt.Time(reply, "refresh_token_iat");
        var left = reply.Seconds("refresh_expires_in", MaxRefreshLife)
            ?? reply.Seconds("refresh_token_expires_in", MaxRefreshLife)
            ?? reply.Seconds("refresh_token_lifetime", MaxRefreshLife) - (age > Tolerance ? age : TimeSpan.Zero);
        return left > TimeSpan.Zero ? answer.SentAt + left : OwnEnd(answer, token);
    }

    // At IAM, only the token's own exp tells when a login ends.
    private static DateTimeOffset? OwnEnd(HttpResult answer, string? token)
    {
        var exp = token?.Length <= Secret.MaxLength ? Jwt.Time(Jwt.Claims(token.Trim()), JwtClaimTypes.Expiration) : null;
        var end = answer.Date is { } theirs && !Agrees(answer, theirs) ? answer.SentAt + (exp - theirs) : exp;
        return end > answer.ReceivedAt && end - answer.ReceivedAt <= MaxRefreshLife ? end : null;
    }

    private static bool Agrees(HttpResult answer, DateTimeOffset? theirs) =>
        theirs >= answer.SentAt - Tolerance && theirs <= answer.ReceivedAt + Tolerance;

    private static TimeSpan Least(TimeSpan? one, TimeSpan? other) =>
        new[] { one, other, MaxAccessLife }.Min() is { Ticks: > 0 } least ? least : TimeSpan.Zero;
}
