using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>One login, and with it a whole chain of refresh tokens.</summary>
internal sealed class IssuerGrant(string subject, string[] scopes, string[] audiences)
{
    public string Subject => subject;

    public string[] Scopes => scopes;

    public string[] Audiences => audiences;

    public bool Dead { get; set; }
}

internal sealed class RefreshEntry(IssuerGrant grant, string[] scopes)
{
    public IssuerGrant Grant => grant;

    public string[] Scopes => scopes;

    public DateTimeOffset UsedAt { get; set; }

    public DateTimeOffset? SpentAt { get; set; }
}

/// <summary>An access token that a <see cref="FakeIssuer"/> gave out.</summary>
public sealed record IssuedAccess(string Value, string Subject, string[] Scopes, string[] Audiences, DateTimeOffset ExpiresAt)
{
    internal IssuerGrant? Grant { get; init; }
}

/// <summary>All that the issuer has given out. Used only under the issuer's lock.</summary>
internal sealed class Ledger(FakeIssuer issuer)
{
    private static readonly ECDsa Key = ECDsa.Create(ECCurve.NamedCurves.nistP256);

    private readonly List<IssuerGrant> grants = [];
    private readonly OrderedDictionary<string, RefreshEntry> refreshTokens = [];
    private readonly Dictionary<string, IssuedAccess> accessTokens = [];

    public IEnumerable<string> RefreshTokens => refreshTokens.Keys;

    private IssuerRules Rules => issuer.Rules;

    public IssuerGrant NewGrant(string subject, IEnumerable<string> scopes, string[] audiences)
    {
        grants.Add(new IssuerGrant(subject, [.. scopes.Except(Words.Of(Rules.DroppedScopes))], audiences));
        return grants[^1];
    }

    public string NewRefreshToken(IssuerGrant grant, string[] scopes, string? value = null)
    {
        refreshTokens[value ??= Words.Random("rt-")] = new RefreshEntry(grant, scopes) { UsedAt = issuer.Now };
        return value;
    }

    public IssuedAccess NewAccessToken(IssuerGrant grant, string[] scopes, string[] audiences)
    {
        scopes = [.. scopes.Except(Words.Of(Rules.DroppedScopes)).Union(Words.Of(Rules.AddedScopes))];
        audiences = audiences.Length > 0 ? audiences : [grant.Audiences.FirstOrDefault(Rules.DefaultAudience)];
        var claims = Claims(grant.Subject, audiences is [var one] ? one : new JsonArray([.. audiences.Select(a => (JsonNode)a)]));
        claims["scope"] = string.Join(' ', scopes);
        claims["wlcg.ver"] = "1.0";
        Rules.EditClaims?.Invoke(claims);
        var value = Rules.OpaqueTokens ? Words.Random("at-") : Sign(claims);
        return accessTokens[value] =
            new IssuedAccess(value, grant.Subject, scopes, audiences, issuer.Now + Rules.TokenLife) { Grant = grant };
    }

    public string NewIdToken(string subject) => Sign(Claims(subject, Rules.ClientId));

    public RefreshEntry? Find(string? refreshToken) => refreshTokens.GetValueOrDefault(refreshToken ?? "");

    public IssuedAccess? FindAccess(string? accessToken) => accessTokens.GetValueOrDefault(accessToken ?? "");

    public bool IsReused(RefreshEntry entry) => issuer.Now - entry.SpentAt >= Rules.Grace;

    public bool IsUsable(RefreshEntry entry) =>
        !entry.Grant.Dead && !IsReused(entry) && issuer.Now - entry.UsedAt < (Rules.RefreshTokenLife ?? TimeSpan.MaxValue);

    public int Revoke(string subject) => grants.Where(grant => grant.Subject == subject).Count(grant => grant.Dead = true);

    private static string Sign(JsonObject claims)
    {
        var signed = $"{Base64Url.EncodeToString("""{"alg":"ES256","typ":"at+jwt"}"""u8)}."
            + Base64Url.EncodeToString(Encoding.UTF8.GetBytes(claims.ToJsonString()));
        lock (Key)
        {
            var signature = Key.SignData(Encoding.ASCII.GetBytes(signed), HashAlgorithmName.SHA256);
            return $"{signed}.{Base64Url.EncodeToString(signature)}";
        }
    }

    private JsonObject Claims(string subject, JsonNode audience)
    {
        var now = issuer.Now.ToUnixTimeSeconds();
        return new JsonObject
        {
            ["iss"] = issuer.Address,
            ["sub"] = subject,
            ["aud"] = audience,
            ["iat"] = now,
            ["nbf"] = now,
            ["exp"] = now + (long)Rules.TokenLife.TotalSeconds,
            ["jti"] = Guid.NewGuid().ToString(),
        };
    }
}
