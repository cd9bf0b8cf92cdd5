namespace TokenManager.Testing;

/// <summary>One login, which OA4MP calls a transaction.</summary>
/// <param name="scopes">What the login asked for, in its order.</param>
internal sealed class Oa4mpLogin(string user, string[] scopes)
{
    public string User => user;

    public string[] Scopes => scopes;

    /// <summary>The scopes of its first access token.</summary>
    public string[] FirstScopes { get; set; } = [];

    /// <summary>Its refresh tokens, oldest first.</summary>
    public List<Oa4mpToken> RefreshTokens { get; } = [];
}

internal sealed class Oa4mpToken(Oa4mpLogin login, DateTimeOffset expiresAt)
{
    public Oa4mpLogin Login => login;

    public DateTimeOffset ExpiresAt { get; set; } = expiresAt;

    public bool Revoked { get; set; }

    public bool IsLive => !Revoked && ExpiresAt > DateTimeOffset.UtcNow;
}

/// <summary>
/// The tokens that OA4MP has given out (its OA2TokenUtils). A login's first refresh token is kept in another table than the later
/// ones, and the two tables have different errors for the same fault.
/// </summary>
internal sealed class Oa4mpTokenStore
{
    private readonly Dictionary<string, Oa4mpToken> tokens = [];

    /// <summary>While true, no refresh token can be looked up.</summary>
    public bool DatabaseDown { get; set; }

    public Oa4mpToken Add(string value, Oa4mpLogin login, TimeSpan life) =>
        tokens[value] = new(login, DateTimeOffset.UtcNow + life);

    public Oa4mpToken? Find(string? value) => tokens.GetValueOrDefault(value ?? "");

    public IEnumerable<Oa4mpLogin> LoginsOf(string user) =>
        tokens.Values.Select(token => token.Login).Distinct().Where(login => login.User == user);

    public void Forget(string user)
    {
        foreach (var (value, _) in tokens.Where(entry => entry.Value.Login.User == user).ToList())
        {
            tokens.Remove(value);
        }
    }

    /// <summary>The token, or the error with which the token endpoint refuses it.</summary>
    public Oa4mpToken Require(string? value)
    {
        if (DatabaseDown)
        {
            throw Error("invalid_grant", "invalid refresh token");
        }

        var token = Find(value) ?? throw Oa4mpErrors.Text(401, "invalid_token", "token not found");
        var first = token.Login.RefreshTokens[0];
        return token switch
        {
            { Revoked: true } when token == first => throw Error("invalid_grant", "invalid refresh token"),
            { IsLive: false } when token == first => throw Error("invalid_grant", "expired refresh token"),
            { Revoked: true } => throw Error("invalid_token", "invalid token"),
            { IsLive: false } => throw Error("invalid_token", "token expired"),
            _ when first.Revoked => throw Error("invalid_request", "The refresh token is no longer valid."),
            _ => token,
        };

        static IssuerErrorException Error(string error, string description) => IssuerErrorException.Json(400, error, description);
    }
}
