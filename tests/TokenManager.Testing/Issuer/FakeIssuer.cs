using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace TokenManager.Testing;

/// <summary>
/// An OAuth issuer on a loopback port, in this process. It keeps state and is as strict as the strictest real ones,
/// until its <see cref="Rules"/> are changed or a <see cref="Mishap"/> is arranged.
/// </summary>
public sealed class FakeIssuer : IAsyncDisposable
{
    private readonly Lock gate = new();
    private readonly List<IssuerRequest> requests = [];
    private readonly List<Arrangement> arrangements = [];
    private readonly CancellationTokenSource stopping = new();
    private readonly WebApplication app;
    private readonly Ledger ledger;
    private readonly Approvals approvals;
    private readonly Routes routes;

    private FakeIssuer(IssuerOptions options)
    {
        Options = options;
        ledger = new Ledger(this);
        approvals = new Approvals(this, ledger);
        routes = new Routes(this, ledger, approvals);
        app = TestServer.Create(new IPEndPoint(IPAddress.Loopback, 0), options.Certificate, HandleAsync);
    }

    public IssuerOptions Options { get; }

    /// <summary>May be changed at any time.</summary>
    public IssuerRules Rules { get; } = new();

    /// <summary>The issuer's name, as a provider's <c>issuer</c> setting has it.</summary>
    public string Address => $"{(Options.Certificate is null ? "http" : "https")}://{Options.Host}:{Port}{Options.Path}";

    public int Port { get; private set; }

    /// <summary>Every request so far, in order of arrival.</summary>
    public IReadOnlyList<IssuerRequest> Requests => Locked(requests.ToList);

    public IReadOnlyList<IssuerRequest> Refreshes => [.. Requests.Where(request => request.IsRefresh)];

    /// <summary>Every refresh token that was ever given out, spent or not.</summary>
    public IReadOnlyList<string> RefreshTokens => Locked(ledger.RefreshTokens.ToList);

    /// <summary>The user codes of the device logins that wait for an answer.</summary>
    public IReadOnlyList<string> PendingUserCodes => Locked(approvals.PendingUserCodes.ToList);

    internal DateTimeOffset Now => Options.Time.GetUtcNow() + Rules.ClockSkew;

    public static async Task<FakeIssuer> StartAsync(IssuerOptions? options = null)
    {
        var issuer = new FakeIssuer(options ?? new IssuerOptions());
        await issuer.app.StartAsync();
        issuer.Port = new Uri(issuer.app.Urls.Single()).Port;
        return issuer;
    }

    /// <param name="name">One of token, device, authorize and revoke.</param>
    public Uri Endpoint(string name) => new($"{Address.TrimEnd('/')}/{name}");

    /// <summary>A refresh token as if from a login made elsewhere.</summary>
    public string MintRefreshToken(string subject, string scopes, params string[] audiences) =>
        Locked(() => ledger.NewRefreshToken(ledger.NewGrant(subject, Words.Of(scopes), audiences), Words.Of(scopes)));

    /// <summary>Takes another stand-in's refresh token for its own.</summary>
    public void Adopt(string token, string subject, string scopes, params string[] audiences) =>
        Locked(() => ledger.NewRefreshToken(ledger.NewGrant(subject, Words.Of(scopes), audiences), Words.Of(scopes), token));

    public string MintAccessToken(string subject, string scopes, params string[] audiences) =>
        Locked(() =>
            ledger.NewAccessToken(ledger.NewGrant(subject, Words.Of(scopes), audiences), Words.Of(scopes), audiences).Value);

    /// <summary>True if a refresh with this token would succeed.</summary>
    /// <summary>Whose a refresh token is or was.</summary>
    public string? SubjectOf(string? refreshToken) => Locked(() => ledger.Find(refreshToken ?? "")?.Grant.Subject);

    public bool IsAlive(string refreshToken) => Locked(() => ledger.Find(refreshToken) is { } entry && ledger.IsUsable(entry));

    /// <summary>What an access token was issued for, opaque or not; null if it is not ours.</summary>
    public IssuedAccess? Describe(string accessToken) => Locked(() => ledger.FindAccess(accessToken));

    /// <summary>Kills every login of the subject.</summary>
    public void Revoke(string subject) => Locked(() => ledger.Revoke(subject));

    public void Approve(string userCode, string subject) => Locked(() => approvals.Answer(userCode, subject));

    public void Deny(string userCode) => Locked(() => approvals.Answer(userCode, null));

    /// <summary>Plays the browser of a code login. A null subject denies it.</summary>
    /// <returns>The address at which the browser ends, or the bare code if the login named no redirect.</returns>
    public string Authorize(string address, string? subject = "alice") =>
        Locked(() => approvals.Authorize(new Uri(address), subject));

    /// <summary>Arranges a mishap for the next request that fits: by default, the next to the token endpoint.</summary>
    public void Next(Mishap mishap, Func<IssuerRequest, bool>? when = null, int times = 1) => Arrange(mishap, when, times);

    /// <summary>Arranges a mishap for all requests that fit, until the result is disposed of.</summary>
    public IDisposable Always(Mishap mishap, Func<IssuerRequest, bool>? when = null) => Arrange(mishap, when, long.MaxValue);

    public async ValueTask DisposeAsync()
    {
        if (!stopping.IsCancellationRequested)
        {
            await stopping.CancelAsync();
            await app.StopAsync(stopping.Token);
            await app.DisposeAsync();
        }
    }

    private Arrangement Arrange(Mishap mishap, Func<IssuerRequest, bool>? when, long times)
    {
        var arrangement = new Arrangement(mishap, when ?? (request => request.Endpoint == "token"), times);
        lock (gate)
        {
            arrangements.Add(arrangement);
        }

        return arrangement;
    }

    private async Task HandleAsync(HttpContext http)
    {
        var request = await IssuerRequest.ReadAsync(http.Request, Options.Path, Options.Time.GetUtcNow());
        Mishap? mishap;
        lock (gate)
        {
            request.SentSpentToken = request.IsRefresh && ledger.Find(request["refresh_token"])?.SpentAt is not null;
            requests.Add(request);
            mishap = arrangements.Find(arrangement => arrangement.Take(request))?.Mishap;
        }

        http.Response.OnStarting(() => Task.FromResult(http.Response.Headers.TryAdd("Date", Now.ToString("R"))));
        using var gone = CancellationTokenSource.CreateLinkedTokenSource(http.RequestAborted, stopping.Token);
        var call = new IssuerCall(request, http, () => Locked(() => routes.Answer(request)), gone.Token);
        await (mishap?.Invoke(call) ?? call.SendAsync(call.Process()));
    }

    private T Locked<T>(Func<T> action)
    {
        lock (gate)
        {
            return action();
        }
    }

    private sealed class Arrangement(Mishap mishap, Func<IssuerRequest, bool> when, long times) : IDisposable
    {
        private long left = times;

        public Mishap Mishap => mishap;

        public bool Take(IssuerRequest request) =>
            Volatile.Read(ref left) > 0 && when(request) && Interlocked.Decrement(ref left) >= 0;

        public void Dispose() => Volatile.Write(ref left, 0);
    }
}
