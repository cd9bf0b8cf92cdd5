using System.Buffers.Text;
using System.Text;
using System.Text.Json.Nodes;
using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class ExpiryTests : IssuerTest
{
    private const int Fallback = 300;
    private const int Day = 86400;

    [Theory]
    [InlineData("3600", 3600)]
    [InlineData("\"3600\"", 3600)]
    [InlineData("3599.5", 3599.5)]
    [InlineData("5", 5)]
    [InlineData("345600", 4 * Day)]
    [InlineData("null", Fallback)]
    [InlineData("0", Fallback)]
    [InlineData("-1", Fallback)]
    [InlineData("\"soon\"", Fallback)]
    [InlineData("\"NaN\"", Fallback)]
    [InlineData("[1]", Fallback)]
    [InlineData("3600000", Fallback)]
    [InlineData("1893459600", Fallback)]
    [InlineData("1e999", Fallback)]
    public async Task An_opaque_token_lives_as_stated_or_briefly(string json, double seconds)
    {
        Issuer.Rules.OpaqueTokens = true;
        Assert.Equal(seconds, Left(await RefreshAsync(Mishaps.Edit(reply => reply["expires_in"] = JsonNode.Parse(json)))));
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData(null, 1200)]
    [InlineData(60, 60)]
    [InlineData(9000, 1200)]
    public async Task A_jwt_ends_at_the_earlier_of_exp_and_expires_in(int? stated, int seconds) =>
        Assert.Equal(seconds, Left(await RefreshAsync(Mishaps.Edit(reply => reply["expires_in"] = stated))));

    [Theory]
    [InlineData(5, 0, false, 5)]
    [InlineData(4 * Day, 0, false, 4 * Day)]
    [InlineData(1200, 0, true, 1180)]
    [InlineData(1200, 3600, false, 1180)]
    [InlineData(1200, -3600, false, 1180)]
    [InlineData(4 * Day, -3600, false, (4 * Day) - 20)]
    public async Task A_slow_refresh_costs_life_only_where_the_clocks_cannot_be_compared(
        int life, int skew, bool opaque, int left)
    {
        (Issuer.Rules.TokenLife, Issuer.Rules.ClockSkew) = (TimeSpan.FromSeconds(life), TimeSpan.FromSeconds(skew));
        Issuer.Rules.OpaqueTokens = opaque;
        Assert.Equal(left, Left(await RefreshAsync(Mishaps.WaitBefore(TwentySeconds))));
    }

    [Theory]
    [InlineData(3600)]
    [InlineData(-3600)]
    [InlineData(2)]
    public async Task A_five_second_token_works_on_a_skewed_clock(int skew)
    {
        (Issuer.Rules.TokenLife, Issuer.Rules.ClockSkew) = (TimeSpan.FromSeconds(5), TimeSpan.FromSeconds(skew));
        Assert.Equal(5, Left(await RefreshAsync(Mishaps.Edit(reply => reply.Remove("expires_in")))));
    }

    [Theory]
    [InlineData("Date: Tue, 01 Jan 2030 09:00:00 GMT", 0)]
    [InlineData("Date: unreadable", -3600)]
    public async Task The_tokens_own_time_stands_in_for_a_bad_date(string header, int skew)
    {
        Issuer.Rules.ClockSkew = TimeSpan.FromSeconds(skew);
        Assert.Equal(
            1200, Left(await RefreshAsync(Mishaps.Rewrite(json => Encoding.UTF8.GetBytes(json.ToJsonString()), header))));
    }

    [Fact]
    public async Task A_token_that_expired_on_its_way_is_an_outage()
    {
        Issuer.Rules.TokenLife = TimeSpan.FromSeconds(5);
        Assert.Contains("expired", Failed(await RefreshAsync(Mishaps.WaitAfter(TwentySeconds)), FaultKind.Outage).Message);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData(1e300, 30 * Day)]
    [InlineData(null, Fallback)]
    public async Task No_token_lives_for_ever(double? exp, int seconds)
    {
        Issuer.Rules.EditClaims = claims => claims["exp"] = exp;
        Assert.Equal(seconds, Left(await RefreshAsync(Mishaps.Edit(reply => reply.Remove("expires_in")))));
    }

    private Task TwentySeconds() => Task.Run(() => Clock.Advance(TimeSpan.FromSeconds(20)));

    private double Left(IssuerReply reply) => (Issued(reply).ExpiresAt - Clock.GetUtcNow()).TotalSeconds;

    [Theory]
    [InlineData(0, 30, 30)]
    [InlineData(2, 30, 28)]
    [InlineData(0, -1, null)]
    public async Task A_refresh_tokens_own_exp_tells_its_end_by_our_clock(int skewDays, int expDays, int? daysLeft)
    {
        Issuer.Rules.ClockSkew = TimeSpan.FromDays(skewDays);
        var claims = $$"""{"exp":{{Clock.GetUtcNow().AddDays(expDays).ToUnixTimeSeconds()}}}""";
        var jwt = $"eyJhbGciOiJub25lIn0.{Base64Url.EncodeToString(Encoding.UTF8.GetBytes(claims))}.";

        var given = await RefreshAsync(Mishaps.Edit(json => json["refresh_token"] = jwt));
        var kept = await RefreshAsync(Mishaps.Reply(200, """{"access_token":"a"}"""));
        Assert.All([given, kept], reply => Assert.Equal(daysLeft, (reply.RefreshTokenExpiresAt - Clock.GetUtcNow())?.TotalDays));
    }
}
