using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>
/// INDIGO IAM with the WLCG profile, as of indigo-iam/iam e998e43 (its granters, WLCGProfileAccessTokenBuilder and
/// IamDeviceEndpointController), and the DefaultOAuth2ProviderTokenService of its MITREid fork.
/// </summary>
public sealed class IamIssuer(StandInOptions? options = null) : StandInIssuer(options)
{
    private static readonly TimeSpan DeviceCodeLife = TimeSpan.FromMinutes(10);

    private static readonly string[] ClientScopes =
    [
        "openid", "profile", "email", "offline_access", "wlcg", "wlcg.groups", "compute.create", "compute.read",
        "storage.read:/", "storage.create:/", "storage.modify:/", "storage.stage:/",
    ];

    private readonly Dictionary<string, Token> refreshTokens = [];
    private readonly Dictionary<string, Token> accessTokens = [];
    private readonly HashSet<string> suspended = [];
    private readonly HashSet<string> unsignedPolicies = [];

    /// <summary>IAM's name ends with a slash.</summary>
    public override string Address => $"{Origin}/";

    /// <summary>A setting of the client. When false, a refresh token works once, with no grace period.</summary>
    public bool ReuseRefreshToken { get; set; } = true;

    /// <summary>
    /// A setting of the client. When true, introspection forgets a login's earlier access tokens at each refresh.
    /// </summary>
    public bool ClearAccessTokensOnRefresh { get; set; }

    /// <summary>Every user is in each of these.</summary>
    public IReadOnlyList<string> Groups { get; init; } = ["/vo", "/vo/analysis", "/vo/production"];

    /// <summary>Those of <see cref="Groups"/> that a token has only if its scopes name them.</summary>
    public IReadOnlyList<string> OptionalGroups { get; init; } = [];

    /// <summary>What a scope policy denies. These vanish from tokens with no error.</summary>
    public IReadOnlyList<string> DeniedScopes { get; set; } = [];

    private protected override string ServicePath => "";

    /// <summary>A user's <c>sub</c>, which is a UUID.</summary>
    public static string SubjectOf(string user) =>
        new Guid(SHA256.HashData(Encoding.UTF8.GetBytes(user)).AsSpan(0, 16)).ToString();

    public override void Revoke(string user) => Change(() => Delete(login => login.User == user));

    public override void SetSuspended(string user, bool suspended) =>
        Change(() => _ = suspended ? this.suspended.Add(user) : this.suspended.Remove(user));

    /// <summary>While the user's signature of the usage policy is out of date, every refresh gets <c>invalid_grant</c>.</summary>
    public void SetPolicySigned(string user, bool isSigned) =>
        Change(() => _ = isSigned ? unsignedPolicies.Remove(user) : unsignedPolicies.Add(user));

    public override int LiveLogins(string user) =>
        Locked(() => refreshTokens.Values.Count(token => token.Login.User == user && token.IsLive));

    private protected override StandInReply Answer(IssuerRequest request) => request.Endpoint switch
    {
        "discovery" when request.Path == "/.well-known/openid-configuration" => Discovery(),
        "jwk" => StandInReply.Json(SigningKey.KeySet()),
        "devicecode" => BeginLogin(request),
        "token" or "revoke" or "introspect" when !IsClient(request) => throw Error(401, "unauthorized", "Bad credentials"),
        "token" => StandInReply.Json(request.GrantType switch
        {
            DeviceGrant => Poll(request),
            "refresh_token" => Refresh(request),
            ExchangeGrant => Exchange(request),
            var other => throw Error(400, "unsupported_grant_type", $"Unsupported grant type: {other}"),
        }),
        "revoke" => RevokeToken(request),
        "introspect" => Introspect(request),
        _ => new StandInReply(404, ""),
    };

    private static IssuerErrorException Error(int status, string error, string description) =>
        IssuerErrorException.Json(status, error, description);

    private static void Remove(Dictionary<string, Token> tokens, Func<Login, bool> which) =>
        tokens.Where(entry => which(entry.Value.Login)).ToList().ForEach(entry => tokens.Remove(entry.Key));

    private bool IsClient(IssuerRequest request) => request["client_assertion"] is { } assertion
        ? Jws.IsSignedBy(assertion, Options.ClientKey) && (string?)Jws.Claims(assertion)["aud"] == Endpoint("token")
        : (BasicCredentials(request) ?? (request["client_id"], request["client_secret"])!) == (
            Options.ClientId, Options.ClientSecret);

    private StandInReply Discovery() => StandInReply.Json(new()
    {
        ["issuer"] = Address,
        ["jwks_uri"] = Endpoint("jwk"),
        ["authorization_endpoint"] = Endpoint("authorize"),
        ["device_authorization_endpoint"] = Endpoint("devicecode"),
        ["token_endpoint"] = Endpoint("token"),
        ["introspection_endpoint"] = Endpoint("introspect"),
        ["revocation_endpoint"] = Endpoint("revoke"),
        ["token_endpoint_auth_methods_supported"] =
            Array("client_secret_basic", "client_secret_post", "client_secret_jwt", "private_key_jwt", "none"),
        ["scopes_supported"] = Array(ClientScopes),
        ["response_types_supported"] = Array("code", "token"),
        ["grant_types_supported"] =
            Array(
                "authorization_code", "implicit", "refresh_token", "client_credentials", "password", ExchangeGrant, DeviceGrant),
    });

    // This endpoint authenticates nobody, needs the client's id in the form, and names no polling interval.
    private StandInReply BeginLogin(IssuerRequest request) =>
        request["client_id"] != Options.ClientId ? new StandInReply(request["client_id"] is null ? 400 : 404, "")
        : request.Scopes.All(scope => IamRequests.Covers(ClientScopes, scope))
            ? StandInReply.Json(BeginDeviceLogin(request, DeviceCodeLife))
        : throw Error(400, "invalid_scope", $"One or more requested scope is not allowed for client '{Options.ClientId}'");

    private JsonObject Poll(IssuerRequest request)
    {
        var code = request["device_code"];
        var device = DeviceLogins.Find(login => login.DeviceCode == code)
            ?? throw Error(400, "invalid_grant", $"Invalid device code: {code}");
        var resources = Words.Of(device.Start["resource"]);
        var audiences = IamRequests.Audiences(request, resources);
        if (Now > device.Start.At + DeviceCodeLife)
        {
            throw Error(400, "expired_token", $"Device code has expired: {code}");
        }

        var user = device.User ?? throw Error(400, "authorization_pending", $"Authorization pending for code: {code}");
        DeviceLogins.Remove(device);
        var login = new Login(user, IamRequests.Scopes(device.Start), audiences, resources);
        var reply = WithAccessToken(request, login, login.Scopes, audiences);
        if (login.Scopes.Contains("offline_access"))
        {
            reply["refresh_token"] = NewRefreshToken(login);
        }

        return reply;
    }

    private JsonObject Refresh(IssuerRequest request)
    {
        // IAM's errors repeat the token.
        var value = request["refresh_token"] ?? "";
        var token = refreshTokens.GetValueOrDefault(value)
            ?? throw Error(401, "invalid_token", $"Refresh token for value {value} was not found");
        var login = token.Login;
        request.Subject = login.User;
        var audiences = IamRequests.Audiences(request, login.Resources) is [_, ..] named ? named : login.Audiences;
        if (suspended.Contains(login.User))
        {
            throw Error(401, "unauthorized", $"User {login.User} is not active.");
        }

        RequireSignedPolicy(login.User);
        if (!token.IsLive)
        {
            throw Error(401, "invalid_token", $"Invalid refresh token: {value}");
        }

        if (!request.Scopes.All(scope => IamRequests.Covers(login.Scopes, scope)))
        {
            throw Error(400, "invalid_scope", "Up-scoping is not allowed.");
        }

        Remove(accessTokens, other => ClearAccessTokensOnRefresh && other == login);
        var reply = WithAccessToken(request, login, request.Scopes is [] ? login.Scopes : IamRequests.Scopes(request), audiences);
        if (!ReuseRefreshToken)
        {
            refreshTokens.Remove(value);
            value = NewRefreshToken(login);
        }

        reply["refresh_token"] = value;
        return reply;
    }

    // The scopes are checked against the client's, and not against the subject token's, so an exchange can widen.
    private JsonObject Exchange(IssuerRequest request)
    {
        var (scopes, value) = (IamRequests.Scopes(request), request["subject_token"] ?? "");
        if (scopes is [])
        {
            throw Error(400, "invalid_request", "The scope parameter is required for a token exchange request!");
        }

        var login = accessTokens.GetValueOrDefault(value) is { IsLive: true } subject
            ? subject.Login
            : throw Error(401, "invalid_token", $"Access token for value {value} was not found");
        RequireSignedPolicy(login.User);
        if (scopes.Contains("offline_access"))
        {
            throw Error(403, "access_denied", "Token exchange not allowed: the actor and the subject are the same client and "
                + "offline_access is in the requested scopes");
        }

        if (scopes.FirstOrDefault(scope => !IamRequests.Covers(ClientScopes, scope)) is { } foreign)
        {
            throw Error(400, "invalid_scope", $"Scope '{foreign}' not allowed for client '{Options.ClientId}'");
        }

        var reply = WithAccessToken(request, new Login(login.User, scopes, [], []), scopes, IamRequests.Audiences(request, []));
        reply["issued_token_type"] = "urn:ietf:params:oauth:token-type:jwt";
        return reply;
    }

    private void RequireSignedPolicy(string user)
    {
        if (unsignedPolicies.Contains(user))
        {
            throw Error(400, "invalid_grant", $"User {user} needs to sign AUP for this organization in order to proceed.");
        }
    }

    private JsonObject WithAccessToken(IssuerRequest request, Login login, string[] asked, string[] audiences)
    {
        request.Subject = login.User;
        string[] scopes = [.. asked.Except(DeniedScopes)];
        var claims = new JsonObject
        {
            ["wlcg.ver"] = "1.0",
            ["sub"] = SubjectOf(login.User),
            ["client_id"] = Options.ClientId,
            ["aud"] = audiences switch { [] => WlcgWildcard, [var one] => one, _ => Array(audiences) },
        };
        var reply = new JsonObject { ["token_type"] = "Bearer", ["expires_in"] = (long)TokenLife.TotalSeconds };
        if (scopes is not [])
        {
            (claims["scope"], reply["scope"]) = (string.Join(' ', scopes), string.Join(' ', scopes));
        }

        if (IamRequests.Groups(scopes, Groups, [.. Groups.Except(OptionalGroups)]) is [_, ..] groups)
        {
            claims["wlcg.groups"] = Array(groups);
        }

        if (scopes.Contains("openid"))
        {
            reply["id_token"] = Sign(new() { ["sub"] = SubjectOf(login.User), ["aud"] = Options.ClientId }, TokenLife);
        }

        var value = Sign(claims, TokenLife);
        accessTokens[value] = new Token(login, scopes, Now + TokenLife);
        reply["access_token"] = value;
        return reply;
    }

    // An unsigned JWT. Its exp is the only sign of when the login ends: the reply does not say.
    private string NewRefreshToken(Login login)
    {
        var end = Now + RefreshTokenLife;
        var claims = new JsonObject { ["exp"] = end.ToUnixTimeSeconds(), ["jti"] = Guid.NewGuid().ToString() };
        var value = Secret($"{Jws.Encode(new() { ["alg"] = "none" })}.{Jws.Encode(claims)}.");
        refreshTokens[value] = new Token(login, login.Scopes, end);
        return value;
    }

    private StandInReply RevokeToken(IssuerRequest request)
    {
        var value = request["token"] ?? "";
        if (!accessTokens.Remove(value) && refreshTokens.TryGetValue(value, out var token))
        {
            request.Subject = token.Login.User;
            Delete(login => login == token.Login);
        }

        return new StandInReply(200, "");
    }

    private void Delete(Func<Login, bool> which)
    {
        Remove(refreshTokens, which);
        Remove(accessTokens, which);
    }

    private StandInReply Introspect(IssuerRequest request) => StandInReply.Json(
        (accessTokens.GetValueOrDefault(request["token"] ?? "") ?? refreshTokens.GetValueOrDefault(request["token"] ?? ""))
            is { IsLive: true } token
            ? new() { ["active"] = true, ["scope"] = string.Join(' ', token.Scopes), ["sub"] = SubjectOf(token.Login.User) }
            : new() { ["active"] = false });

    /// <param name="Audiences">What its first token was for, which a refresh that names none gets too.</param>
    /// <param name="Resources">What the login named with <c>resource</c>, which then limits every token.</param>
    private sealed record Login(string User, string[] Scopes, string[] Audiences, string[] Resources);

    private sealed record Token(Login Login, string[] Scopes, DateTimeOffset ExpiresAt)
    {
        public bool IsLive => ExpiresAt > Now;
    }
}
