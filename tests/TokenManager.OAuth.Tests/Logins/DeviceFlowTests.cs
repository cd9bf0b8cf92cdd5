using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class DeviceFlowTests : IssuerTest
{
    private static readonly Func<IssuerRequest, bool> IsStart = request => request.Endpoint == "device";

    private readonly HurriedTime time = new(DateTimeOffset.UnixEpoch.AddYears(60));

    protected override TimeProvider Time => time;

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        Issuer.Rules.PollInterval = TimeSpan.Zero;
        Use(Settings with { Timeout = TimeSpan.FromMinutes(10) });
    }

    [Fact]
    public async Task A_login_waits_for_the_user_and_says_whose_it_is()
    {
        Issuer.Rules.AutoApprove = null;
        var attempt = await StartAsync(Login(LoginFlow.Device));
        var code = Assert.Single(Issuer.PendingUserCodes);
        var verify = Issuer.Endpoint("verify");
        Assert.Equal(
            new LoginPrompt($"{verify}", code, $"{verify}?user_code={code}", time.GetUtcNow().AddMinutes(10)), attempt.Prompt);

        Issuer.Next(call => call.SendAsync(call.Process()), times: 2);
        Issuer.Next(Mishaps.WaitBefore(() => Task.Run(() => Issuer.Approve(code, "bob"))));
        var reply = await attempt.CompleteAsync(default);

        Assert.Equal(("bob", Granted), (reply.Identity?.Subject, $"{reply.Scopes}"));
        Assert.True(Issuer.IsAlive(reply.RefreshToken!.Reveal()));
        Assert.Equal([1, 5, 5], time.WaitedSeconds);
    }

    [Fact]
    public async Task Polling_slows_down_when_told_and_outlasts_an_outage()
    {
        Issuer.Next(Mishaps.Error("slow_down", 403));
        Issuer.Next(Mishaps.Reply(502, "<html>"));
        Issuer.Next(Mishaps.DropBefore);
        Issuer.Next(Mishaps.Reply(429, "", "Retry-After: 45"));
        Issuer.Next(Mishaps.Error("authorization_pending", 428));
        Issuer.Next(Mishaps.Error("authorization_pending", 200));

        Issued(await LogInAsync(Login(LoginFlow.Device)));
        Assert.Equal([1, 10, 20, 30, 45, 10, 10], time.WaitedSeconds);
    }

    [Fact]
    public async Task Polling_goes_on_while_consent_is_required()
    {
        Issuer.Next(Mishaps.Error("consent_required"), times: 2);
        Issued(await LogInAsync(Login(LoginFlow.Device)));
    }

    [Fact]
    public async Task The_reason_for_a_denial_is_passed_on_whole()
    {
        var reason = string.Join(' ', Enumerable.Repeat("because", 250));
        Issuer.Next(Mishaps.Error("access_denied", 400, reason));
        Assert.EndsWith(reason, Failed(await LogInAsync(Login(LoginFlow.Device)), FaultKind.GrantRejected).Message);
    }

    [Fact]
    public async Task A_label_is_sent_only_to_an_issuer_that_has_a_parameter_for_it()
    {
        var ask = Login(LoginFlow.Device) with { Label = "lab/a&b on submit1" };
        await StartAsync(ask);
        Assert.DoesNotContain(ask.Label, Last.Form.SelectMany(values => values));

        Use(Settings with { LabelParameter = "login_label" });
        await StartAsync(ask);
        Assert.Equal(ask.Label, Last["login_label"]);
    }

    [Fact]
    public async Task A_long_interval_is_kept()
    {
        Issuer.Rules.PollInterval = TimeSpan.FromMinutes(3);
        Issuer.Next(Mishaps.Error("authorization_pending"));

        Issued(await LogInAsync(Login(LoginFlow.Device)));
        Assert.Equal(180, time.WaitedSeconds.Last());
    }

    [Fact]
    public async Task A_denied_login_ends()
    {
        Issuer.Rules.AutoApprove = null;
        var attempt = await StartAsync(Login(LoginFlow.Device));
        Issuer.Deny(attempt.Prompt!.UserCode!);
        Assert.Contains("access_denied", Failed(await attempt.CompleteAsync(default), FaultKind.GrantRejected).Message);
    }

    [Theory]
    [InlineData(400, "authorization_pending", FaultKind.GrantRejected)]
    [InlineData(503, "temporarily_unavailable", FaultKind.Outage)]
    public async Task A_login_ends_with_its_code_and_blames_the_right_party(int status, string error, FaultKind kind)
    {
        Issuer.Rules.DeviceCodeLife = TimeSpan.FromSeconds(30);
        using var _ = Issuer.Always(Mishaps.Error(error, status));
        Failed(await LogInAsync(Login(LoginFlow.Device)), kind);
        Assert.Equal(30, time.WaitedSeconds.Sum());
    }

    [Fact]
    public async Task Cancelling_ends_the_wait_but_not_a_request_under_way()
    {
        using var cancel = new CancellationTokenSource();
        var (heard, waiting) = (await StartAsync(Login(LoginFlow.Device)), await StartAsync(Login(LoginFlow.Device)));
        Issuer.Next(Mishaps.WaitAfter(cancel.CancelAsync));

        Assert.NotNull((await heard.CompleteAsync(cancel.Token)).RefreshToken);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => waiting.CompleteAsync(cancel.Token));
    }

    [Theory]
    [InlineData(false, $"{Archive}|{Storage}", Archive)]
    [InlineData(true, $"{Archive} {Storage}", $"{Archive} {Storage}")]
    public async Task Audiences_are_named_at_the_start_and_again_for_the_token(bool join, string atStart, string atEnd)
    {
        Use(Settings with { JoinAudiences = join });
        Issued(await LogInAsync(Login(LoginFlow.Device, Granted, Archive, Storage)));

        Assert.Equal(atStart, string.Join('|', Issuer.Requests.Single(IsStart).Form["resource"]));
        Assert.Equal([atEnd], Last.Form["resource"]);
    }

    [Fact]
    public async Task The_prompt_takes_Googles_spelling_and_shows_nothing_unsafe()
    {
        Issuer.Next(
            Mishaps.Edit(json =>
            {
                (json["verification_uri"], json["verification_url"]) =
                    ("javascript:alert(1)", "https://issuer.example/a b\u001b");
                json["verification_uri_complete"] = $"https://issuer.example/?c={json["device_code"]}";
                json["user_code"] = "AB\u001b[2J";
            }),
            IsStart);

        var prompt = (await StartAsync(Login(LoginFlow.Device))).Prompt!;
        Assert.Equal(
            ("https://issuer.example/a%20b%1B", "AB?[2J", null), (prompt.Address, prompt.UserCode, prompt.AddressWithCode));
    }

    [Fact]
    public async Task A_device_code_may_begin_like_the_issuers_address()
    {
        Issuer.Next(Mishaps.Edit(json => json["device_code"] = $"{Issuer.Address}/grant/1234"), IsStart);
        Assert.Equal($"{Issuer.Endpoint("verify")}", (await StartAsync(Login(LoginFlow.Device))).Prompt!.Address);
    }

    [Theory]
    [InlineData(400, """{"error":"invalid_scope"}""", FaultKind.ScopeRejected)]
    [InlineData(200, """{"device_code":"d"}""", FaultKind.Outage)]
    [InlineData(200, "<html>", FaultKind.Outage)]
    public async Task A_login_that_cannot_start_says_why(int status, string body, FaultKind kind)
    {
        Issuer.Next(Mishaps.Reply(status, body), IsStart);
        var start = await Client.StartLoginAsync(Login(LoginFlow.Device), default);
        Assert.Equal((null, kind), (start.Attempt, start.Fault?.Kind));
    }
}
