using System.Text.Json.Nodes;
using Microsoft.IdentityModel.JsonWebTokens;

namespace TokenManager.SciTokens;

/// <summary>Creates one issuer's tokens with one key. It is safe for concurrent use.</summary>
/// <param name="issuer">The <c>iss</c> of its tokens.</param>
/// <param name="time">The clock; by default the system's.</param>
public sealed class TokenSigner(string issuer, SigningKey key, TimeProvider? time = null)
{
    // For data servers whose clocks run behind ours, as the WLCG profile suggests.
    private const int BackdateSeconds = 60;

    private static readonly TimeSpan MaxLife = TimeSpan.FromDays(3650);
    private static readonly JsonWebTokenHandler Handler = new() { SetDefaultTimesOnTokenCreation = false };

    /// <summary>A signed token, of RFC 9068's type <c>at+jwt</c>.</summary>
    /// <exception cref="ArgumentException">The contents break the profile's rules, or make too long a token.</exception>
    public string Create(TokenContents contents)
    {
        var profile = contents.Profile ?? TokenContents.ProfileFor(contents.Scopes);
        if (ProblemWith(contents, profile) is { } problem)
        {
            throw new ArgumentException(problem, nameof(contents));
        }

        var header = new Dictionary<string, object> { ["typ"] = "at+jwt" };
        var token = Handler.CreateToken(Payload(contents, profile).ToJsonString(), key.Credentials, header);
        return token.Length <= BearerToken.MaxLength
            ? token
            : throw new ArgumentException($"The token would exceed {BearerToken.MaxLength} characters.", nameof(contents));
    }

    private static string? ProblemWith(TokenContents contents, TokenProfile profile) => contents switch
    {
        _ when profile is not (TokenProfile.SciTokens2 or TokenProfile.Wlcg) => "Tokens are created as SciTokens 2 or WLCG.",
        { Audiences: var audiences } when audiences is [] || audiences.Any(string.IsNullOrEmpty) =>
            "A token needs an audience, and none may be empty.",
        { Subject: null or "" } when profile == TokenProfile.Wlcg => "A WLCG token needs a subject.",
        _ when contents.Scopes.Any(scope => scope.ToString().Length > Scope.MaxLength) => "A scope is too long to be read.",
        { Life: var life } when life < TimeSpan.FromSeconds(1) || life > MaxLife =>
            "A token's life must be from a second to ten years.",
        _ => null,
    };

    private static JsonArray List(IEnumerable<string> texts) => new([.. texts.Select(text => JsonValue.Create(text))]);

    private JsonObject Payload(TokenContents contents, TokenProfile profile)
    {
        var now = (time ?? TimeProvider.System).GetUtcNow().ToUnixTimeSeconds();
        (string Name, JsonNode? Value)[] claims =
        [
            profile == TokenProfile.Wlcg ? ("wlcg.ver", "1.0") : ("ver", "scitoken:2.0"),
            ("iss", issuer),
            ("sub", contents.Subject),
            ("aud", contents.Audiences is [var only] ? only : List(contents.Audiences)),
            ("scope", contents.Scopes.ToString()),
            ("wlcg.groups", contents.Groups is [] ? null : List(contents.Groups)),
            ("client_id", contents.ClientId),
            (NodeAddress.Claim, contents.NodeAddress is { } node ? NodeAddress.Canonical(node).ToString() : null),
            ("jti", Guid.NewGuid().ToString()),
            ("iat", now),
            ("nbf", now - BackdateSeconds),
            ("exp", now + (long)contents.Life.TotalSeconds),
        ];
        return new(claims.Where(claim => claim.Value is not null).Select(claim => KeyValuePair.Create(claim.Name, claim.Value)));
    }
}
