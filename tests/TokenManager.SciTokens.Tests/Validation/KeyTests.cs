using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using static TokenManager.SciTokens.Tests.StandInIssuer;

namespace TokenManager.SciTokens.Tests;

public sealed class KeyTests
{
    private readonly StandInIssuer issuer = new();
    private TokenValidator validator;

    public KeyTests() => validator = issuer.Validator();

    [Fact]
    public async Task Callers_share_one_fetch_which_outlives_the_caller_who_started_it()
    {
        var answer = new TaskCompletionSource();
        issuer.Answering = answer.Task;
        using var hangUp = new CancellationTokenSource();
        var first = validator.ValidateAsync(issuer.Token(), null, hangUp.Token).AsTask();
        var others = Enumerable.Range(0, 20).Select(_ => RejectionAsync()).ToList();
        await hangUp.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => first);
        answer.SetResult();
        Assert.All(await Task.WhenAll(others), Assert.Null);
        Assert.Equal(2, issuer.Calls);
    }

    [Fact]
    public async Task A_proxy_that_refuses_is_named_without_its_password()
    {
        using var proxy = new TcpListener(IPAddress.Loopback, 0);
        proxy.Start();
        _ = Task.Run(async () =>
        {
            while (true)
            {
                using var caller = await proxy.AcceptSocketAsync();
                await caller.ReceiveAsync(new byte[4096]);
                await caller.SendAsync("HTTP/1.1 503 No\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"u8.ToArray());
            }
        });
        using var http = new HttpClient(
            new SocketsHttpHandler { Proxy = new WebProxy($"http://site:hunter2@{proxy.LocalEndpoint}") });

        var verdict = await new TokenValidator([new(Name)], ["ANY"], issuer.Time, http).ValidateAsync(issuer.Token());
        Assert.Contains("the proxy refused", verdict.Rejection!.Message);
        Assert.DoesNotContain("hunter2", verdict.Rejection.Message);
    }

    [Fact]
    public async Task A_new_key_is_found_but_unknown_keys_cause_one_fetch_in_30_seconds()
    {
        Assert.Null(await RejectionAsync());
        issuer.Pages[Keys] = KeySet(Jwk("new", Ec));
        Assert.Equal(RejectionReason.UnknownKey, (await RejectionAsync("new"))?.Reason);
        issuer.Time.Advance(TimeSpan.FromSeconds(30));
        for (var i = 0; i < 50; i++)
        {
            Assert.Equal(RejectionReason.UnknownKey, (await RejectionAsync($"made-up-{i}"))?.Reason);
        }

        Assert.Null(await RejectionAsync("new"));
        Assert.Equal(4, issuer.Calls);
    }

    [Fact]
    public async Task A_withdrawn_key_stops_working_after_an_hour_and_nobody_waits_for_that_fetch()
    {
        var token = issuer.Token("'exp':2000000");
        Assert.True((await validator.ValidateAsync(token)).IsValid);
        var answer = new TaskCompletionSource();
        (issuer.Pages[Keys], issuer.Answering) = (KeySet(), answer.Task);
        issuer.Time.Advance(TimeSpan.FromHours(1));
        Assert.True((await validator.ValidateAsync(token)).IsValid);
        answer.SetResult();
        await UntilAsync(async () => (await validator.ValidateAsync(token)).Rejection is { Reason: RejectionReason.UnknownKey });
    }

    [Fact]
    public async Task An_issuer_that_names_no_keys_can_change_its_key()
    {
        using var next = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        Assert.Empty(await validator.RefreshKeysAsync());
        issuer.Pages[Keys] = KeySet(Jwk("next", next));
        Assert.True((await validator.ValidateAsync(Sign("""{"alg":"ES256"}""", issuer.Payload(), next))).IsValid);
    }

    [Fact]
    public async Task An_issuer_that_is_down_is_not_asked_again_for_each_token()
    {
        issuer.Pages.Clear();
        Assert.Equal(RejectionReason.KeysUnavailable, (await RejectionAsync())?.Reason);
        var calls = issuer.Calls;
        Assert.All(await Task.WhenAll(Enumerable.Range(0, 50).Select(_ => RejectionAsync())), Assert.NotNull);
        Assert.Equal(calls, issuer.Calls);
    }

    [Fact]
    public async Task Keys_outlast_an_outage_of_up_to_two_days()
    {
        Assert.Null(await RejectionAsync());
        issuer.Pages.Clear();
        issuer.Time.Advance(TimeSpan.FromHours(47));
        Assert.Equal(RejectionReason.KeysUnavailable, (await RejectionAsync("new"))?.Reason);
        Assert.Null(await RejectionAsync());
        issuer.Time.Advance(TimeSpan.FromHours(1));
        Assert.Equal(RejectionReason.KeysUnavailable, (await RejectionAsync())?.Reason);
    }

    [Fact]
    public async Task A_silent_issuer_is_given_up_on()
    {
        issuer.Answering = new TaskCompletionSource().Task;
        var waiting = RejectionAsync();
        await UntilAsync(() => Task.FromResult(issuer.Calls == 1));
        issuer.Time.Advance(TimeSpan.FromSeconds(15));
        Assert.Contains("did not answer in time", (await waiting)?.Message);
    }

    [Theory]
    [InlineData(Metadata, "<html>", "not the JSON")]
    [InlineData(Metadata, "{}", "not the JSON")]
    [InlineData(Metadata, """{"issuer":"https://other.example"}""", "another issuer")]
    [InlineData(Metadata, """{"issuer":"https://issuer.example","jwks_uri":"http://issuer.example/keys"}""", "not an https")]
    [InlineData(Keys, """{"keys":7}""", "not a JSON Web Key Set")]
    public async Task A_bad_answer_is_an_outage_with_its_cause(string page, string text, string cause)
    {
        issuer.Pages[page] = text;
        var rejection = await RejectionAsync();
        Assert.Equal(RejectionReason.KeysUnavailable, rejection?.Reason);
        Assert.Contains(cause, rejection?.Message);
    }

    [Fact]
    public async Task An_oversized_answer_is_refused()
    {
        issuer.Pages[Keys] += new string(' ', 1 << 20);
        Assert.Equal(RejectionReason.KeysUnavailable, (await RejectionAsync())?.Reason);
    }

    [Theory]
    [InlineData(Metadata + "/vo")]
    [InlineData(Name + "/.well-known/oauth-authorization-server/vo")]
    [InlineData(Name + "/vo/.well-known/openid-configuration")]
    public async Task An_issuer_with_a_path_is_found_in_any_of_its_places(string page)
    {
        issuer.Pages[page] = $$"""{"issuer":"{{Name}}/vo","jwks_uri":"{{Keys}}"}""";
        validator = issuer.Validator(new TrustedIssuer(Name + "/vo"));
        Assert.True((await validator.ValidateAsync(issuer.Token($"'iss':'{Name}/vo'"))).IsValid);
    }

    [Fact]
    public async Task Weak_broken_and_encryption_keys_are_passed_over()
    {
        using var weak = RSA.Create(1024);
        var offCurve = new { kty = "EC", crv = "P-256", x = "AQ", y = "AQ" };
        issuer.Pages[Keys] = KeySet(7, new { kty = "RSA" }, offCurve, Jwk("weak", weak), Jwk("enc", Ec, "enc"), Jwk("ec", Ec));
        Assert.Null(await RejectionAsync());
        Assert.Equal(RejectionReason.UnknownKey, (await RejectionAsync("enc"))?.Reason);
        var verdict = await validator.ValidateAsync(issuer.Token(alg: "RS256", kid: "weak", key: weak));
        Assert.Equal(RejectionReason.UnknownKey, verdict.Rejection?.Reason);
    }

    [Fact]
    public async Task With_pinned_keys_the_issuer_is_never_called()
    {
        validator = issuer.Validator(new TrustedIssuer(Name) { PinnedKeys = KeySet(Jwk("pinned", Ec)) });
        Assert.Null(await RejectionAsync("pinned"));
        Assert.Equal(RejectionReason.UnknownKey, (await RejectionAsync("ec"))?.Reason);
        Assert.Equal(0, issuer.Calls);
    }

    [Fact]
    public void Mistakes_in_the_settings_show_at_once()
    {
        Assert.Throws<ArgumentException>(() => new TrustedIssuer("http://issuer.example"));
        Assert.Throws<ArgumentException>(() => new TrustedIssuer("/etc/issuer"));
        Assert.Throws<ArgumentException>(() => issuer.Validator(new(Name), new(Name)));
        Assert.Throws<ArgumentException>(() => issuer.Validator(new TrustedIssuer(Name) { PinnedKeys = "-----BEGIN" }));
        Assert.Throws<ArgumentException>(() => issuer.Validator(new TrustedIssuer(Name) { PinnedKeys = KeySet() }));
    }

    private static async Task UntilAsync(Func<Task<bool>> condition)
    {
        using var deadline = new CancellationTokenSource(TimeSpan.FromSeconds(60));
        while (!await condition())
        {
            await Task.Delay(5, deadline.Token);
        }
    }

    private async Task<Rejection?> RejectionAsync(string kid = "ec") =>
        (await validator.ValidateAsync(issuer.Token(kid: kid))).Rejection;
}
