using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace TokenManager.Testing;

/// <summary>
/// A stand-in for one production issuer, written from that issuer's source. A <see cref="FakeIssuer"/> follows the standards and
/// does what a test arranges; a stand-in does only what the real issuer does. Any user exists. The code flow is left out.
/// </summary>
public abstract class StandInIssuer : IAsyncDisposable
{
    public const string WlcgWildcard = "https://wlcg.cern.ch/jwt/v1/any";

    private protected const string DeviceGrant = "urn:ietf:params:oauth:grant-type:device_code";
    private protected const string ExchangeGrant = "urn:ietf:params:oauth:grant-type:token-exchange";

    private readonly Lock gate = new();
    private readonly List<IssuerRequest> requests = [];
    private readonly List<string> secrets = [];
    private readonly WebApplication app;

    private protected StandInIssuer(StandInOptions? options)
    {
        Options = options ?? new StandInOptions();
        app = TestServer.Create(Options.Listen, Options.Certificate, HandleAsync);
    }

    public StandInOptions Options { get; }

    /// <summary>The issuer's name, as a provider's <c>issuer</c> setting has it.</summary>
    public abstract string Address { get; }

    /// <summary>The life of the access tokens that are issued from now on.</summary>
    public TimeSpan TokenLife { get; set; } = TimeSpan.FromMinutes(20);

    /// <summary>The life of the refresh tokens that are issued from now on.</summary>
    public TimeSpan RefreshTokenLife { get; set; } = TimeSpan.FromDays(30);

    /// <summary>Every request that has been answered, in order.</summary>
    public IReadOnlyList<IssuerRequest> Requests => Locked(requests.ToList);

    public IReadOnlyList<IssuerRequest> Refreshes => [.. Requests.Where(request => request.IsRefresh)];

    /// <summary>The client's secret, and every token and device code that was given out.</summary>
    public IReadOnlyList<string> Secrets => [Options.ClientSecret, .. Locked(secrets.ToList)];

    /// <summary>The user codes of the device logins that wait for an answer.</summary>
    public IReadOnlyList<string> PendingUserCodes =>
        Locked(() => DeviceLogins.Where(login => login.User is null).Select(login => login.UserCode).ToList());

    private protected static DateTimeOffset Now => DateTimeOffset.UtcNow;

    private protected List<DeviceLogin> DeviceLogins { get; } = [];

    /// <summary>The scheme, host and port.</summary>
    private protected string Origin { get; private set; } = "";

    /// <summary>The path under which the token endpoint and its neighbours lie.</summary>
    private protected abstract string ServicePath { get; }

    public async Task StartAsync()
    {
        await app.StartAsync();
        var bound = new Uri(app.Urls.Single());
        Origin = $"{bound.Scheme}://{Options.Host ?? bound.Host}:{bound.Port}";
    }

    /// <summary>The user enters the code in a browser, and consents.</summary>
    public void Approve(string userCode, string user) => Change(() =>
        (DeviceLogins.Find(login => login.UserCode == userCode)
            ?? throw new KeyNotFoundException($"No login has the code {userCode}."))
        .User = user);

    /// <summary>Revokes every refresh token of the user.</summary>
    public abstract void Revoke(string user);

    /// <summary>Takes the user's access away, or gives it back. The user's refresh tokens are kept.</summary>
    public abstract void SetSuspended(string user, bool suspended);

    /// <summary>How many of the user's logins have a newest refresh token that is neither revoked nor expired.</summary>
    public abstract int LiveLogins(string user);

    public async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        await app.StopAsync(new CancellationToken(canceled: true));
        await app.DisposeAsync();
    }

    internal static JsonArray Array(params IEnumerable<string> values) => [.. values.Select(value => (JsonNode)value)];

    /// <summary>The client's id and secret in an <c>Authorization: Basic</c> header, if there is one.</summary>
    internal static (string Id, string Secret)? BasicCredentials(IssuerRequest request) =>
        request.Authorization.Split(' ') is ["Basic", var encoded]
        && Encoding.UTF8.GetString(Convert.FromBase64String(encoded)).Split(':', 2) is [var id, var secret]
            ? (WebUtility.UrlDecode(id), WebUtility.UrlDecode(secret))
            : null;

    /// <summary>Called under the issuer's lock. It may throw an <see cref="IssuerErrorException"/>.</summary>
    private protected abstract StandInReply Answer(IssuerRequest request);

    private protected string Endpoint(string name) => $"{Origin}{ServicePath}/{name}";

    /// <summary>Adds a value to <see cref="Secrets"/>, and returns it.</summary>
    private protected string Secret(string value)
    {
        secrets.Add(value);
        return value;
    }

    /// <summary>Begins a device login, and returns the fields that every issuer's reply has.</summary>
    private protected JsonObject BeginDeviceLogin(IssuerRequest request, TimeSpan life)
    {
        var login = new DeviceLogin(request);
        DeviceLogins.Add(login);
        return new JsonObject
        {
            ["device_code"] = Secret(login.DeviceCode),
            ["user_code"] = login.UserCode,
            ["expires_in"] = (long)life.TotalSeconds,
            ["verification_uri"] = Endpoint("device"),
            ["verification_uri_complete"] = $"{Endpoint("device")}?user_code={login.UserCode}",
        };
    }

    /// <summary>Adds the claims that every token has, and signs it.</summary>
    private protected string Sign(JsonObject claims, TimeSpan life)
    {
        var now = Now.ToUnixTimeSeconds();
        (claims["iss"], claims["jti"]) = (Address, Guid.NewGuid().ToString());
        (claims["iat"], claims["nbf"], claims["exp"]) = (now, now, now + (long)life.TotalSeconds);
        return Secret(SigningKey.Sign(claims));
    }

    private protected T Locked<T>(Func<T> read)
    {
        lock (gate)
        {
            return read();
        }
    }

    private protected void Change(Action change)
    {
        lock (gate)
        {
            change();
        }
    }

    private async Task HandleAsync(HttpContext http)
    {
        var request = await IssuerRequest.ReadAsync(http.Request, ServicePath, Now);
        var reply = Options.ServesControl && request.Path.StartsWith(StandInControl.Prefix, StringComparison.Ordinal)
            ? StandInControl.Answer(this, request)
            : Locked(() => AnswerAndRecord(request));
        (http.Response.StatusCode, http.Response.ContentType) = (reply.Status, reply.ContentType);
        await http.Response.WriteAsync(reply.Body);
    }

    private StandInReply AnswerAndRecord(IssuerRequest request)
    {
        requests.Add(request);
        try
        {
            return Answer(request);
        }
        catch (IssuerErrorException e)
        {
            request.Error = e.Reply.Error;
            return e.Reply;
        }
    }
}
