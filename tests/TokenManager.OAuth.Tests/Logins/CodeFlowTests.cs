using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;

namespace TokenManager.OAuth.Tests;

public class CodeFlowTests : IssuerTest
{
    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        Use(Settings with { RedirectUri = "http://127.0.0.1:8765/done" });
    }

    [Theory]
    [InlineData("address")]
    [InlineData("quoted and wrapped")]
    [InlineData("query")]
    [InlineData("escaped code")]
    [InlineData("bare code")]
    public async Task The_end_of_a_login_may_be_pasted_in_any_usual_way(string way)
    {
        var attempt = await StartAsync(Login(LoginFlow.Code));
        var address = Issuer.Authorize(attempt.Prompt!.Address, "bob");
        var code = address.Split("code=")[1].Split('&')[0];
        Assert.Null(attempt.SubmitCode(way switch
        {
            "quoted and wrapped" => $" '{address[..50]}\r\n{address[50..]}#_=_'\n",
            "query" => address.Split('?')[1],
            "escaped code" => code,
            "bare code" => $"{Uri.UnescapeDataString(code)}\n",
            _ => address,
        }));

        var reply = await attempt.CompleteAsync(default);
        Assert.Equal("bob", reply.Identity?.Subject);
        Assert.True(Issuer.IsAlive(reply.RefreshToken!.Reveal()));
    }

    [Theory]
    [InlineData("state=", "state=0", "another login")]
    [InlineData("state=", "x=", "another login")]
    [InlineData("iss=http", "iss=https", "another issuer")]
    [InlineData("iss=", "x=", "another issuer")]
    [InlineData("code=", "x=", "no code")]
    [InlineData("code=", "code=1&code=", "no code")]
    [InlineData("code=", "code=%1B", "no code")]
    public async Task A_bad_paste_is_refused_and_may_be_retried(string part, string wrong, string cause)
    {
        var attempt = await StartAsync(Login(LoginFlow.Code));
        var completion = attempt.CompleteAsync(default);
        var address = Issuer.Authorize(attempt.Prompt!.Address);

        Assert.Contains(cause, attempt.SubmitCode(address.Replace(part, wrong)));
        Assert.Null(attempt.SubmitCode(address));
        Issued(await completion);
        Assert.Contains("already", attempt.SubmitCode(address));
    }

    [Fact]
    public async Task Another_logins_code_is_of_no_use()
    {
        var (mine, theirs) = (await StartAsync(Login(LoginFlow.Code)), await StartAsync(Login(LoginFlow.Code)));
        mine.SubmitCode(Issuer.Authorize(theirs.Prompt!.Address).Split("code=")[1].Split('&')[0]);
        Failed(await mine.CompleteAsync(default), FaultKind.GrantRejected);
    }

    [Fact]
    public async Task A_denial_ends_the_login()
    {
        var attempt = await StartAsync(Login(LoginFlow.Code));
        Assert.Null(attempt.SubmitCode(Issuer.Authorize(attempt.Prompt!.Address, null) + "&error_description=No+thanks%0A"));
        Assert.EndsWith(
            "access_denied: No thanks ", Failed(await attempt.CompleteAsync(default), FaultKind.GrantRejected).Message);
    }

    [Fact]
    public async Task A_login_that_nobody_finishes_expires()
    {
        var attempt = await StartAsync(Login(LoginFlow.Code));
        var completion = attempt.CompleteAsync(default);
        Clock.SetUtcNow(attempt.Prompt!.ExpiresAt);
        Failed(await completion.WaitAsync(Patience), FaultKind.GrantRejected);
    }

    [Fact]
    public async Task Offline_access_asks_for_consent_unless_the_operator_chose_otherwise()
    {
        Assert.EndsWith("&prompt=consent", (await StartAsync(Login(LoginFlow.Code))).Prompt!.Address);

        Use(Settings with
        {
            Endpoints = new Endpoints { Authorization = new Uri($"{Issuer.Endpoint("authorize")}?p=1") },
            AuthorizationParameters = new Dictionary<string, string> { ["hint"] = "a&b", ["prompt"] = "login" },
        });
        Assert.Matches(
            @"/authorize\?p=1&response_type=code&.*&hint=a%26b&prompt=login$",
            (await StartAsync(Login(LoginFlow.Code))).Prompt!.Address);
    }
}
