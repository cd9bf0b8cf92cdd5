using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>What a site's script is given when OA4MP makes an access token.</summary>
/// <param name="Scopes">Those of this request, not of the login. So are the audiences and resources.</param>
internal sealed record Oa4mpTokenRequest(Oa4mpLogin Login, bool IsFirst, string[] Scopes, string[] Audiences, string[] Resources);

/// <summary>
/// OA4MP, which CILogon and Pelican run, as of ncsa/oa4mp 8b16b41 (its OA2ATServlet, RFC8628Servlet, RFC7009, RFC7662 and
/// OA2DiscoveryServlet). A site's script decides what an access token says, and a subclass stands for that script.
/// </summary>
public abstract class Oa4mpIssuer : StandInIssuer
{
    private static readonly string[] ServerScopes = ["openid", "email", "profile", "org.cilogon.userinfo"];
    private static readonly TimeSpan DeviceCodeLife = TimeSpan.FromMinutes(15);

    private readonly Oa4mpTokenStore tokens = new();
    private readonly Oa4mpClientCheck client;
    private readonly HashSet<string> suspended = [];

    private protected Oa4mpIssuer(StandInOptions? options)
        : base(options) => client = new Oa4mpClientCheck(Options, Endpoint);

    /// <summary>How long a refresh token still works after it has been used.</summary>
    public TimeSpan GracePeriod { get; set; } = TimeSpan.FromHours(6);

    /// <summary>The interval of device polls, which a site may set for each client. OA4MP's default is five seconds.</summary>
    public TimeSpan PollInterval { get; set; } = TimeSpan.FromSeconds(1);

    /// <summary>While true, every refresh gets <c>invalid_grant</c>, as if its token were dead.</summary>
    public bool DatabaseDown { get => Locked(() => tokens.DatabaseDown); set => Change(() => tokens.DatabaseDown = value); }

    /// <summary>True if the server shows its own consent page, and so answers polls with <c>consent_required</c>.</summary>
    private protected virtual bool HasLocalConsent => false;

    private protected virtual bool IssuesIdTokens => true;

    private protected override string ServicePath => "/oauth2";

    public override void Revoke(string user) => Change(() =>
        tokens.LoginsOf(user).SelectMany(login => login.RefreshTokens).ToList().ForEach(token => token.Revoked = true));

    /// <summary>Deletes the user's tokens, as OA4MP's clean-up does with expired ones.</summary>
    public void Forget(string user) => Change(() => tokens.Forget(user));

    public override void SetSuspended(string user, bool suspended) =>
        Change(() => _ = suspended ? this.suspended.Add(user) : this.suspended.Remove(user));

    public override int LiveLogins(string user) =>
        Locked(() => tokens.LoginsOf(user).Count(login => login.RefreshTokens[^1].IsLive));

    private protected bool IsSuspended(string user) => suspended.Contains(user);

    /// <summary>The site's script: the claims of an access token, with <c>sub</c>, <c>aud</c> and <c>scope</c>.</summary>
    private protected abstract JsonObject AccessClaims(Oa4mpTokenRequest request);

    private protected override StandInReply Answer(IssuerRequest request) => request.Endpoint switch
    {
        "discovery" when Origin + request.Path == $"{Address}/.well-known/openid-configuration" => Discovery(),
        "certs" => StandInReply.Json(SigningKey.KeySet()),
        "device_authorization" => BeginLogin(request),
        "token" => Token(request),
        "revoke" => RevokeToken(request),
        "introspect" => Introspect(request),
        _ => throw Oa4mpErrors.Text(400, "invalid_request", "unsupported discovery url"),
    };

    // A parameter may be repeated, and each value may be a list with spaces.
    private static string[] ListOf(IssuerRequest request, string parameter) => [.. request.Form[parameter].SelectMany(Words.Of)];

    private StandInReply Discovery() => StandInReply.Json(new()
    {
        ["issuer"] = Address,
        ["jwks_uri"] = Endpoint("certs"),
        ["authorization_endpoint"] = Endpoint("authorize"),
        ["device_authorization_endpoint"] = Endpoint("device_authorization"),
        ["token_endpoint"] = Endpoint("token"),
        ["introspection_endpoint"] = Endpoint("introspect"),
        ["revocation_endpoint"] = Endpoint("revoke"),
        ["revocation_endpoint_auth_methods_supported"] = Array("client_secret_basic"),
        ["token_endpoint_auth_methods_supported"] = Array("client_secret_post", "client_secret_basic", "private_key_jwt"),
        ["scopes_supported"] = Array([.. ServerScopes, "offline_access"]),
        ["response_types_supported"] = Array("code", "id_token"),
        ["grant_types_supported"] =
            Array("web", "token_info", ExchangeGrant, "refresh_token", "authorization_code", "client_credentials", DeviceGrant),
    });

    // An audience in this request is not read.
    private StandInReply BeginLogin(IssuerRequest request)
    {
        client.AtDeviceEndpoint(request);
        var reply = BeginDeviceLogin(request, DeviceCodeLife);
        reply["interval"] = (long)PollInterval.TotalSeconds;
        return StandInReply.Json(reply);
    }

    private StandInReply Token(IssuerRequest request)
    {
        client.AtTokenEndpoint(request);
        return StandInReply.Json(request.GrantType switch
        {
            DeviceGrant => Poll(request),
            "refresh_token" => Refresh(request),
            ExchangeGrant => Exchange(request),
            var other => throw IssuerErrorException.Json(400, "request_not_supported", $"unsupported grant type \"{other}\""),
        });
    }

    private JsonObject Poll(IssuerRequest request)
    {
        var device = DeviceLogins.Find(login => login.DeviceCode == request["device_code"])
            ?? throw IssuerErrorException.Json(401, "access_denied", "no pending request");
        var tooSoon = device.LastPoll + PollInterval > Now;
        device.LastPoll = Now;
        if (Now > device.Start.At + DeviceCodeLife)
        {
            throw IssuerErrorException.Json(400, "expired_token", "device_code expired");
        }

        if (device.User is null)
        {
            throw HasLocalConsent ? IssuerErrorException.Json(400, "consent_required", "consent required")
                : tooSoon ? IssuerErrorException.Json(400, "slow_down", "slow down")
                : IssuerErrorException.Json(400, "authorization_pending", "authorization pending");
        }

        // Whether a client gets refresh tokens is a setting of the client, so offline_access is dropped.
        var login = new Oa4mpLogin(device.User, [.. device.Start.Scopes.Where(scope => scope != "offline_access")]);
        var reply = WithRefreshToken(login, request);
        DeviceLogins.Remove(device);
        return reply;
    }

    private JsonObject Refresh(IssuerRequest request)
    {
        request.Subject = tokens.Find(request["refresh_token"])?.Login.User;
        var used = tokens.Require(request["refresh_token"]);
        var reply = WithRefreshToken(used.Login, request);
        used.ExpiresAt = Now + GracePeriod;
        return reply;
    }

    private JsonObject Exchange(IssuerRequest request)
    {
        var (reply, _) = WithAccessToken(tokens.Require(request["subject_token"]).Login, request);
        reply["issued_token_type"] = "urn:ietf:params:oauth:token-type:access_token";

        // This reply repeats the scopes that were asked for, whatever the token has.
        reply["scope"] = string.Join(' ', ListOf(request, "scope"));
        return reply;
    }

    private (JsonObject Reply, JsonObject Claims) WithAccessToken(Oa4mpLogin login, IssuerRequest request)
    {
        request.Subject = login.User;
        var claims = AccessClaims(new Oa4mpTokenRequest(
            login, login.RefreshTokens.Count == 0, ListOf(
                request, "scope"), ListOf(request, "audience"), ListOf(request, "resource")));
        var value = Sign(claims, TokenLife);
        tokens.Add(value, login, TokenLife);
        return (
            new() { ["access_token"] = value, ["token_type"] = "Bearer", ["expires_in"] = (long)TokenLife.TotalSeconds }, claims);
    }

    private JsonObject WithRefreshToken(Oa4mpLogin login, IssuerRequest request)
    {
        var (reply, claims) = WithAccessToken(login, request);
        var scopes = Words.Of((string?)claims["scope"]);
        login.FirstScopes = login.RefreshTokens.Count == 0 ? scopes : login.FirstScopes;

        var value = Secret(Words.Random("").ToUpperInvariant());
        login.RefreshTokens.Add(tokens.Add(value, login, RefreshTokenLife));
        reply["refresh_token"] = value;
        reply["refresh_token_lifetime"] = (long)RefreshTokenLife.TotalSeconds;
        reply["refresh_token_iat"] = Now.ToUnixTimeSeconds();

        // The reply lists the login's openid and the like, although the token does not have them.
        if (scopes.Union(login.Scopes.Intersect(ServerScopes)).Order(StringComparer.Ordinal).ToList() is [_, ..] listed)
        {
            reply["scope"] = string.Join(' ', listed);
        }

        if (IssuesIdTokens && login.Scopes.Contains("openid"))
        {
            reply["id_token"] = Sign(new() { ["sub"] = IdTokenSubject(login, claims), ["aud"] = Options.ClientId }, TokenLife);
        }

        return reply;
    }

    private protected virtual string IdTokenSubject(Oa4mpLogin login, JsonObject accessClaims) => (string)accessClaims["sub"]!;

    // Only the one token is revoked. Those before it work until their grace period ends.
    private StandInReply RevokeToken(IssuerRequest request)
    {
        if (client.AtTokenManagement(request) && tokens.Find(request["token"]) is { } token)
        {
            (token.Revoked, request.Subject) = (true, token.Login.User);
        }

        return new StandInReply(200, "");
    }

    // Of a JWT, OA4MP says only whether it is active. This says no more of a refresh token either.
    private StandInReply Introspect(IssuerRequest request) =>
        StandInReply.Json(
            new() { ["active"] = client.AtTokenManagement(request) && tokens.Find(request["token"]) is { IsLive: true } });
}
